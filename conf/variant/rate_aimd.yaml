# The rate-based sender of Jacobson 1988, footnote 13
defaults: [slow_start, _self_]
name: rate_aimd
controller: rate_aimd
idle_restart: false
rwnd_segs: 32
