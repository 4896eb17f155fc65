# Unresponsive traffic at a constant rate
name: cbr
controller: constant_rate
detection: timeout
reduction: none
timer: rfc6298
iw_segs: 1
min_rto_ms: 1000
