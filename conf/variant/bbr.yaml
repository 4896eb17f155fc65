# BBR version 1
defaults: [linux_reno, _self_]
name: bbr
controller: bbr
reduction: none
idle_restart: false
