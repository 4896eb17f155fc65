# RFC 7928, section 6: share against RTT ratio, for each algorithm and queue
rate_mbps: 20
queue_pkts: 200
duration_s: 150
warmup_s: 30
start_spread_s: 2
seeds: 2
aqm: {min_pkts: 15, max_pkts: 45}
flows: {near: {count: 2, rtt_ms: 25}, far: {count: 2}}
grid:
  variant: [sack, cubic, vegas, bbr, bbr3]
  aqm: [droptail, red, pie, codel, fq_codel]
  flows.far.rtt_ms: [25, 50, 100, 200]
