# RFC 2581
name: reno
controller: reno
detection: dupacks
reduction: inflate
timer: rfc6298
iw_segs: 2
min_rto_ms: 1000
