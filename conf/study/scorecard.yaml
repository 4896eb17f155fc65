# The evaluation that RFC 9743 asks of a new algorithm; choose it with variant=NAME
# Each case is run once for the algorithm and once for the baseline, which take the place of every
# group that names no variant. Both get the same networks, drawn from `space`. Every range is our own.
ack: linux
start_spread_s: 1
duration_s: 60
warmup_s: 20
seeds: 4
sample: {points: 8, seed: 0}
cases:
  no_feedback:
    events: [{at_s: 10, ack_loss: 1}]
    duration_s: 50
    space: &internet
      rate_mbps: &rate {low: 5, high: 100, log: true}
      rtt_ms: &rtt {low: 15, high: 150, log: true}
      queue_bdp: &buffer {low: 0.5, high: 4, log: true}
  heavy_loss: {events: [{at_s: 10, loss: 0.5}], space: *internet}
  deep_buffer:
    <<: &settled {steady: true, duration_s: 40, warmup_s: 10, max_duration_s: 2000}
    space: {<<: &slower {rate_mbps: {low: 4, high: 40, log: true}, rtt_ms: {low: 15, high: 100, log: true}}, queue_bdp: {low: 4, high: 16, log: true}}
  crowd:
    <<: *settled
    flows: {tested: {count: 6}}
    space: {rate_mbps: {low: 20, high: 100, log: true}, rtt_ms: {low: 30, high: 100, log: true}, queue_bdp: {low: 0.25, high: 1.5, log: true}}
  latecomer:
    <<: *settled
    flows: {tested: {count: 2}, late: {count: 2, start_s: 10}}
    space: &shared {<<: *slower, queue_bdp: *buffer}
  unlike_rtts:
    <<: *settled
    flows: {tested: {}, near: {rtt_ms: 15}}
    space: *shared
  own_short_flows:
    flows: {tested: {}, short: &short {offered_load: 0.2, size_bytes: 60000, size_dist: lognormal, size_shape: 1}}
    space: *shared
  rival:  # Once for each rival
    <<: *settled
    flows: {tested: {}, rival: {variant: [linux_reno, cubic, bbr]}}
    space: {<<: *slower, queue_bdp: {low: 0.25, high: 8, log: true}}
  call:
    flows: {tested: {}, call: {variant: nada}}
    duration_s: 100
    warmup_s: 40
    space: *shared
  beside_short_flows:
    flows: {tested: {}, short: {<<: *short, variant: cubic}}
    space: *shared
  beside_a_long_flow:
    flows: {tested: *short, rival: &cubic {variant: cubic}}
    space: *shared
  tail_drop: {<<: *settled, space: {<<: *shared, queue_bdp: {low: 0.25, high: 4, log: true}}}
  tunnel:
    <<: *settled
    aqm: fq_codel
    flows: {tested: {count: 4, tunnel: true}, rival: *cubic}
    space: &managed {<<: *slower, queue_pkts: [1000]}
  bleached:
    <<: *settled
    aqm: codel
    clears_ecn: true
    flows: {tested: {}, rival: *cubic}
    space: *managed
  fast: {duration_s: 25, warmup_s: 10, space: {rate_mbps: {low: 100, high: 500, log: true}, rtt_ms: {low: 5, high: 40, log: true}, queue_bdp: {low: 0.5, high: 2}}}
  wifi:
    medium: {name: wifi, frame_loss: 0.05}
    space: {rate_mbps: {low: 13, high: 130, log: true}, rtt_ms: {low: 5, high: 80, log: true}, queue_pkts: {low: 100, high: 1000, log: true}}
  cellular:
    burst_gap_ms: 4
    access_rate_mbps: 1000
    space: {rate_schedule: {low: 3, high: 40, log: true, steps: 30, step_s: 2}, rtt_ms: {low: 30, high: 100, log: true}, queue_pkts: {low: 200, high: 1000, log: true}}
  radio_loss: {<<: *settled, space: {<<: *shared, loss: {low: 1.0e-4, high: 0.01, log: true}}}
  all_marked: {aqm: {name: step, mark_pkts: 0}, duration_s: 40, space: *internet}
  codel: &aqm {<<: *settled, aqm: codel, flows: {tested: {}, rival: *cubic}, space: *managed}
  fq_codel: {<<: *aqm, aqm: fq_codel}
  pie: {<<: *aqm, aqm: pie}
  red: {<<: *aqm, aqm: red}
  cake: {<<: *aqm, aqm: cake}
  dualpi2: {<<: *aqm, aqm: dualpi2}
  jitter: {space: {<<: *shared, queue_bdp: {low: 1, high: 4, log: true}, jitter_ms: {low: 2, high: 20, log: true}}}
  delay_steps:
    events:
      - {at_s: 20, delay_ms: 30}
      - {at_s: 35, delay_ms: 10}
      - {at_s: 50, delay_ms: 60}
      - {at_s: 65, delay_ms: 40}
    duration_s: 80
    space: &near {rate_mbps: {low: 5, high: 50, log: true}, rtt_ms: {low: 10, high: 50, log: true}, queue_bdp: {low: 1, high: 4, log: true}}
  slow:
    flows: {tested: {count: 2}}
    duration_s: 600
    warmup_s: 200
    space: {rate_mbps: {low: 0.03, high: 0.5, log: true}, rtt_ms: {low: 50, high: 500, log: true}, queue_pkts: {low: 8, high: 32, log: true}}
  satellite:
    duration_s: 300
    warmup_s: 100
    space: {rate_mbps: {low: 2, high: 20, log: true}, rtt_ms: {low: 500, high: 800}, queue_bdp: {low: 0.5, high: 2, log: true}}
  divided_acks: {<<: *settled, flows: {tested: {ack: divided}, honest: {}}, space: *shared}
  forged_acks: {<<: *settled, flows: {tested: {ack: forged}, honest: {}}, space: *shared}
  frequent_reordering:
    space: {<<: &reordered {rate_mbps: {low: 10, high: 60, log: true}, rtt_ms: {low: 25, high: 100, log: true}, queue_bdp: *buffer}, reorder: {low: 0.005, high: 0.05, log: true}, reorder_ms: {low: 2, high: 6}}
  far_reordering:
    space: {<<: *reordered, reorder: {low: 0.001, high: 0.009, log: true}, reorder_ms: {low: 8, high: 25, log: true}}
  outage:
    <<: &after_an_event {warmup_s: 30, duration_s: 40}
    events: [{at_s: 28, loss: 1}, {at_s: 30, loss: 0}]
    space: *shared
  rate_falls:
    <<: *after_an_event
    events: [{at_s: 30, rate_mbps: 5}]
    space: {<<: *shared, rate_mbps: {low: 15, high: 60, log: true}}
  rate_rises:
    <<: *after_an_event
    access_rate_mbps: 1000
    events: [{at_s: 30, rate_mbps: 40}]
    space: {<<: *shared, rate_mbps: {low: 4, high: 15, log: true}}
  reroute: {events: [{at_s: 20, delay_ms: 100}], warmup_s: 50, duration_s: 90, space: *near}
  incast:
    flows: {tested: {app: {name: interactive, write_bytes: 32000, interval_ms: 1000}}}
    rate_mbps: 1000
    start_spread_s: 0
    warmup_s: 2
    duration_s: 22
    space: {flows.tested.count: [8, 16, 32, 64], rtt_ms: {low: 0.1, high: 1, log: true}, queue_pkts: {low: 200, high: 1500, log: true}}
