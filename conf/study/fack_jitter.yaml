# Mathis and Mahdavi 1996, figures 10 to 12: a trickle of reverse traffic
#
# Given: two bursts a second of 1 to 6 kB, and a queue of 20. Chosen: the network of figure 1; a
# reverse sender that, like the simulator's of the time, does not restart after idle; bursts of up
# to 7 packets, which is 7% of the link; and a queue of 17 for figure 12.
rate_mbps: 1.5
access_rate_mbps: 10
rtt_ms: 80
mss_bytes: 960
iw_segs: 1
min_rto_ms: 1000
ack: every
jitter_ms: 0
seeds: 5
flows:
  bulk: {}
  trickle: {direction: reverse, app: bursts, variant: {name: reno, idle_restart: false}}
cases:
  load:
    queue_pkts: 19
    duration_s: 220
    warmup_s: 20
    grid:
      variant: [reno, reno_sack, fack]
      flows.trickle.app.burst_bytes: range(0,6721,960)
  detail:
    queue_pkts: 16
    duration_s: 60
    warmup_s: 10
    trace: true
    flows.trickle.app.burst_bytes: 5760
    grid: {variant: [reno, fack_od_rd]}
