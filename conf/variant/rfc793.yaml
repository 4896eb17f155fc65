# TCP before 1988: no congestion window, the RFC 793 timer, go-back-N
name: rfc793
controller: none
detection: timeout
reduction: none
timer: rfc793
backoff: false
karn: false
idle_restart: false
iw_segs: 1
min_rto_ms: 1000
rwnd_segs: 32
