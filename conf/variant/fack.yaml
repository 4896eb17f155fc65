# Forward acknowledgment (Mathis and Mahdavi 1996)
defaults: [sack, _self_]
name: fack
detection: fack
