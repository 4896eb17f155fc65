# Stretch ACKs, each for more than two segments
name: stretch
every_segs: 4
delay_ms: 200
