# FACK with Rampdown
defaults: [fack, _self_]
name: fack_rd
reduction: rampdown
