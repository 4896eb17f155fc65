# Hybla: a long path grows as fast as one of 25 ms
defaults: [linux_reno, _self_]
name: hybla
controller: hybla
