# RFC 8867, section 5: the basic test cases of a call's controller; choose it with variant=NAME
# Given: the links, the times, drop-tail queues of 300 ms at the first rate, and video of 0.15 to
# 1.5 Mbit/s. Jitter is uniform, with the mean of RFC 8868's. There is no audio, and the encoder is
# ideal. Chosen: CUBIC as the TCP, and short flows that send for 2 s on average. The last case ends
# at 100 s.
variant: nada
rtt_ms: 100
jitter_ms: 8
series_s: 1
seeds: 3
cases:
  varying:
    rate_mbps: 1
    rate_schedule: [[40, 2.5], [60, 0.6], [80, 1]]
    queue_bytes: 37500
    duration_s: 100
    flows: {a: {}}
    grid: {rtt_ms: [100, 200]}
  varying_shared:
    rate_mbps: 4
    rate_schedule: [[25, 2], [50, 3.5], [75, 1], [100, 2]]
    queue_bytes: 150000
    duration_s: 125
    flows: {a: {}, b: {}}
  two_way:
    <<: &two_mbps {rate_mbps: 2, queue_bytes: 75000}
    events:
      - {at_s: 20, rate_mbps: 1}
      - {at_s: 35, reverse_rate_mbps: 0.8}
      - {at_s: 40, rate_mbps: 0.5}
      - {at_s: 60, rate_mbps: 2}
      - {at_s: 70, reverse_rate_mbps: 2}
    duration_s: 100
    flows: {a: {}, b: {direction: reverse}}
  one_way:
    <<: *two_mbps
    rate_schedule: [[20, 1], [40, 0.5], [60, 2]]
    duration_s: 100
    flows: {a: {}}
  three_calls:
    <<: &three_calls {rate_mbps: 3.5, queue_bytes: 131250}
    duration_s: 120
    flows: {a: {}, b: {start_s: 20}, c: {start_s: 40}}
  five_rtts:
    rate_mbps: 4
    queue_bytes: 150000
    duration_s: 300
    flows:
      a: {rtt_ms: 20}
      b: {rtt_ms: 50, start_s: 10}
      c: {rtt_ms: 100, start_s: 20}
      d: {rtt_ms: 200, start_s: 30}
      e: {rtt_ms: 300, start_s: 40}
  long_tcp:
    rate_mbps: 2
    duration_s: 120
    flows: {a: {start_s: 5}, tcp: &tcp {variant: cubic, ack: linux}}
    grid: {queue_bytes: [75000, 250000]}
  short_tcp:
    <<: *two_mbps
    duration_s: 300
    flows:
      a: {start_s: 5}
      b: {start_s: 5}
      tcp: {<<: *tcp, count: 10, start_spread_s: 10, app: {name: on_off, on_s: 2, off_s: 10, random: true}}
  pause:
    <<: *three_calls
    duration_s: 100
    flows: {a: {}, b: {app: {name: on_off, on_s: 40, off_s: 20}}, c: {}}
