# sack with byte counting (RFC 3465), L = 1
defaults: [sack, _self_]
name: abc1
controller: abc
limit_segs: 1
