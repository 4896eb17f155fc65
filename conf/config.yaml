# The default choice in each config group. schema.yaml declares every key.
defaults:
  - variant: sack
  - ack: delayed
  - aqm: droptail
