# RFC 6582, the Impatient form
defaults: [reno, _self_]
name: newreno
detection: newreno
