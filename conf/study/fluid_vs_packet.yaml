# The fluid engine's error against the packet engine, over flows, buffer, RTT mix, queue and variant
rate_mbps: 100
duration_s: 130
warmup_s: 40
start_spread_s: 2
flows: {a: {}, b: {}}
grid:
  engine: [packet, fluid]
  count: [1, 4, 8, 16, 64, 256]
  flows.a.rtt_ms: [80, 40]
  flows.b.rtt_ms: [80, 160]
  queue_bdp: [0.25, 2]
zip: [flows.a.rtt_ms, flows.b.rtt_ms]
cases:
  dropping:
    aqm: {min_pkts: 40, max_pkts: 120}
    grid: {variant: [reno, sack, cubic, bbr], aqm: [droptail, red, pie]}
  marking:
    aqm.mark_pkts: 100
    grid: {variant: [dctcp], aqm: [step]}
