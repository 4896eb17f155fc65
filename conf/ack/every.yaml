# An ACK for every segment
name: every
