# Eight of Linux's controllers against ours, on random scenarios; needs `ccsweep linux build`
# sample.seed draws other scenarios, and sample.points sets how many each case gets.
ack: linux
access_rate_mbps: 1000
duration_s: 60
warmup_s: 15
start_spread_s: 1
seeds: 4
grid:
  engine: [packet, linux]
  variant: [bic, highspeed, htcp, hybla, illinois, scalable, veno, westwood]
sample: {method: sobol, points: 4, seed: 0}
cases:
  alone:
    sample:
      space:
        <<: &path
          rate_mbps: {low: 5, high: 30, log: true}
          rtt_ms: {low: 10, high: 120, log: true}
          queue_pkts: {low: 15, high: 500, log: true}
        loss: [0, 0.001]
  among_themselves:
    sample:
      space:
        <<: *path
        count: [2, 4]
  beside_cubic:
    flows: {a: {}, b: {variant: cubic}}
    sample: {space: *path}
  short_rtt:
    duration_s: 20
    warmup_s: 8
    sample:
      points: 2
      space:
        rate_mbps: {low: 20, high: 100, log: true}
        rtt_ms: {low: 2, high: 10, log: true}
        queue_pkts: {low: 15, high: 100, log: true}
  transfers:
    duration_s: 30
    warmup_s: 2
    offered_load: 0.3
    sample:
      points: 2
      space:
        <<: *path
        size_bytes: {low: 15000, high: 300000, log: true}
