# Slow start and congestion avoidance; only a timeout detects loss
defaults: [slow_start, _self_]
name: jacobson88
controller: reno
reduction: collapse
