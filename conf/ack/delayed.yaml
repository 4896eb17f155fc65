# An ACK for every second segment, or after delay_ms (RFC 2581, section 4.2)
name: delayed
every_segs: 2
delay_ms: 200
