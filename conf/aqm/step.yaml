# Mark at a fixed queue length, as for DCTCP
name: step
discipline: step
