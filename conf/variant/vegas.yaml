# Vegas, over SACK, RACK-TLP and PRR
defaults: [linux_reno, _self_]
name: vegas
controller: vegas
