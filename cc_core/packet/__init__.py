"""The packet engine: a discrete-event simulation of every segment and ACK."""
