# Queue disciplines: delay against utilization, with five Reno flows
rtt_ms: 50
count: 5
variant: sack
queue_pkts: 200
duration_s: 120
warmup_s: 20
start_spread_s: 2
seeds: 3
cases:
  droptail: {grid: {queue_pkts: [3, 6, 12, 25, 50]}}
  red:
    aqm: red
    grid: {aqm.min_pkts: [2, 5, 10, 20], aqm.max_pkts: [6, 15, 30, 60]}
    zip: [aqm.min_pkts, aqm.max_pkts]
  codel: {aqm: codel, grid: {aqm.target_ms: [2, 5, 15, 40]}}
  fq_codel: {aqm: fq_codel, grid: {aqm.target_ms: [2, 5, 15, 40]}}
  pie: {aqm: pie, grid: {aqm.target_ms: [2, 5, 15, 40]}}
