# FACK with Overdamping and Rampdown
defaults: [fack_od, _self_]
name: fack_od_rd
reduction: rampdown
