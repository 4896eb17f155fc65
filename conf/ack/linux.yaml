# Linux's receiver: quick ACKs at the start and after trouble, then delayed ones
name: linux
every_segs: 2
delay_ms: 40
quick_acks: 16
sack_delay_ms: 1
opening_segs: 0
tunes_window: true
large_buffer: false
