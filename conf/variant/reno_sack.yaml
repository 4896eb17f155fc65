# Reno+SACK as the FACK paper describes it
defaults: [sack, _self_]
name: reno_sack
detection: reno_sack
