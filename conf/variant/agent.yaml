# A flow that Python steers, a step at a time, through sweeps.start() or an environment
defaults: [linux_reno, _self_]
name: agent
controller: agent
reduction: none
idle_restart: false
accurate_ecn: true
