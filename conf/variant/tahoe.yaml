# jacobson88 with fast retransmit
defaults: [jacobson88, _self_]
name: tahoe
detection: dupacks
