# CAKE: a shaper, fair queues under COBALT, and an ACK filter
name: cake
discipline: cake
