# sack with byte counting (RFC 3465), L = 2
defaults: [abc1, _self_]
name: abc2
limit_segs: 2
