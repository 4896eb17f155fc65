# FACK with Overdamping
defaults: [fack, _self_]
name: fack_od
overdamping: true
