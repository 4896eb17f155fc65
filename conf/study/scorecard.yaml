# One page on one algorithm, in the spirit of RFC 9743; choose it with variant=NAME
variant: cubic
rate_mbps: 20
rtt_ms: 40
duration_s: 80
warmup_s: 20
start_spread_s: 1
seeds: 3
cases:
  alone: {grid: {queue_bdp: [0.25, 0.5, 1, 2, 4, 8]}}
  itself: {grid: {count: [2, 4, 8, 16]}}
  rtts:
    flows: {near: {count: 2, rtt_ms: 20}, far: {count: 2}}
    grid: {flows.far.rtt_ms: [20, 40, 80, 160]}
  harm:
    harm: true
    flows: {tested: {}, rival: {}}
    grid: {flows.rival.variant: [linux_reno, cubic, bbr], queue_bdp: [0.25, 1, 4, 16]}
  short_flows:
    flows: {tested: {}, short: {variant: cubic, arrivals_per_s: 5, size_bytes: 30000, size_dist: pareto}}
    grid: {queue_bdp: [0.25, 1, 4, 16]}
  random_loss: {grid: {loss: [1e-5, 1e-4, 1e-3, 1e-2, 0.05]}}
  step: {rate_schedule: [[20, 5], [40, 20]], duration_s: 60, warmup_s: 0, trace: true}
