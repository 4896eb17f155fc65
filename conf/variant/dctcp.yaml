# DCTCP (RFC 8257), with its receiver
defaults: [linux_reno, _self_]
name: dctcp
controller: dctcp
ecn: true
