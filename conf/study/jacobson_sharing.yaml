# Jacobson 1988, figures 7 to 12 and footnotes 6 and 13: four transfers share a link
#
# Given: 1 MB transfers started 3 s apart, 512-byte segments, windows of 32, 50 packets of buffer,
# and a link that carries 25 KB/s. Chosen: an RTT of 100 ms, a 500 ms clock, and 200 s of running.
# Footnote 6 takes a timeout to cost two round trips, so there the timer has no floor.
rate_mbps: 0.2208
access_rate_mbps: 10
rtt_ms: 100
mss_bytes: 512
rwnd_segs: 32
queue_pkts: 50
duration_s: 200
seeds: 5
cases:
  old: &four
    variant: {name: rfc793, tick_ms: 500}
    ack: bsd43
    size_bytes: 1048576
    trace: true
    flows: {a: {start_s: 0}, b: {start_s: 3}, c: {start_s: 6}, d: {start_s: 9}}
  new:
    <<: *four
    variant: {name: jacobson88, tick_ms: 500}
    flows:
      a: {start_s: 0, ack: delayed}
      b: {start_s: 3}
      c: {start_s: 6, ack: delayed}
      d: {start_s: 9}
  rate_based:
    <<: *four
    variant: {name: rate_aimd, tick_ms: 500}
    ack: delayed
  damage:
    variant: rfc793
    ack: every
    rwnd_segs: 8
    min_rto_ms: 1
    rtt_ms: 160
    duration_s: 2000
    grid: {loss: [0, 0.005, 0.01, 0.02, 0.05]}
