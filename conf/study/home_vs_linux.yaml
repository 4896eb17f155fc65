# CAKE, streaming, messages and events against Linux, on random scenarios; needs `ccsweep linux build`
ack: linux
access_rate_mbps: 1000
duration_s: 40
warmup_s: 10
start_spread_s: 1
seeds: 4
grid: {engine: [packet, linux]}
sample: {method: sobol, points: 10, seed: 0}
cases:
  cake:
    aqm: cake
    sample:
      space:
        <<: &rivals
          <<: &path
            rate_mbps: {low: 3, high: 30, log: true}
            rtt_ms: {low: 5, high: 100, log: true}
            queue_pkts: {low: 20, high: 800, log: true}
            flows.a.variant: [linux_reno, cubic, bbr]
            flows.b.variant: [cubic, bbr]
          flows.a.count: [1, 2, 4]
        variant.ecn: [false, true]
        aqm.host_isolation: [false, true]
  cake_shaped:
    aqm: cake
    sample:
      space:
        <<: *rivals
        rate_mbps: [40, 100]
        aqm.shaper_mbps: {low: 1, high: 20, log: true}
        aqm.host_isolation: [false, true]
  cake_both_ways:
    aqm: cake
    reverse_queue_pkts: 200
    flows: {a: {}, b: {direction: reverse}}
    sample:
      space:
        <<: *path
        reverse_rate_mbps: {low: 0.5, high: 3, log: true}
        aqm.ack_filter: [false, true]
  streaming:
    duration_s: 100
    warmup_s: 0
    flows: {a: {app: video}, b: {}}
    sample:
      space:
        <<: *path
        rate_mbps: {low: 2, high: 15, log: true}
        aqm: [droptail, droptail, fq_codel, pie]
  messages:
    flows: {a: {app: interactive, count: 4}, b: {}}
    sample:
      space:
        <<: *path
        flows.a.app.write_bytes: [200, 3000, 10000]
        aqm: [droptail, fq_codel]
  events:
    events: [{at_s: 15, delay_ms: 40}, {at_s: 22, ack_loss: 1}, {at_s: 23, ack_loss: 0, delay_ms: 0}, {at_s: 30, loss: 0.002}]
    sample: {space: *path}
