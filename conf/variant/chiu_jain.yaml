# Linear controls without slow start; AIMD unless its parameters say otherwise
defaults: [linux_reno, _self_]
name: chiu_jain
controller: chiu_jain
ecn: true
