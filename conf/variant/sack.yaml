# RFC 6675, without the rescue retransmission
defaults: [reno, _self_]
name: sack
detection: rfc6675
reduction: at_once
