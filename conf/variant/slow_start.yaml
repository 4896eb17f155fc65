# Slow start and Jacobson's timer, without congestion avoidance
name: slow_start
controller: slow_start
detection: timeout
reduction: none
timer: jacobson
iw_segs: 1
min_rto_ms: 1000
