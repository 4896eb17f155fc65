# A flow that crosses several congested links, against one-hop flows with the same RTT
topology: parking_lot
count: 4
ack: every
rtt_ms: 100
rate_mbps: 20
duration_s: 150
warmup_s: 30
start_spread_s: 2
seeds: 3
aqm: {min_pkts: 15, max_pkts: 45}
grid:
  hops: [1, 2, 3, 4, 6]
  aqm: [droptail, red, fq_codel]
