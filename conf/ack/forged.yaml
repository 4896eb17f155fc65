# Forged duplicates after each ACK (RFC 2581, section 5)
name: forged
copies: 8
