# NADA (RFC 8698): a video call whose rate follows delay, loss and ECN marks
name: nada
controller: nada
detection: reports
reduction: none
timer: rfc6298
iw_segs: 1
min_rto_ms: 1000
