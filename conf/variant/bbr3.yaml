# BBR version 3 (the IETF draft)
defaults: [bbr, _self_]
name: bbr3
controller: bbr3
