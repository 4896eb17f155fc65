# ACK division: several ACKs for each segment (RFC 3465, section 3.3)
name: divided
pieces: 4
