# Jacobson 1988, figures 5 and 6 and appendix C: the retransmission timer
#
# The paper's Arpanet trace is not available. Chosen instead: a stop-and-wait flow that shares a
# link of ten packets a second with Poisson traffic, so that bursts_per_s / 10 is the load; and,
# for appendix C, a 9600 bit/s line with a 500 ms clock.
mss_bytes: 512
variant: jacobson88
ack: every
queue_pkts: 1000
rtt_ms: 20
access_rate_mbps: 10
cases:
  load: &loaded
    rate_mbps: 0.04416
    duration_s: 20000
    min_rto_ms: 1
    jitter_ms: 0
    flows:
      timed: {app: {name: request_bulk, requests: 1e9, request_bytes: 512, think_ms: 1000}}
      cross: {variant: {name: cbr, rate_mbps: 10}, app: {name: bursts, burst_bytes: 512}}
    grid:
      variant.timer: [rfc793, jacobson]
      flows.cross.app.bursts_per_s: [1, 2, 3, 4, 5, 6, 7, 8]
  load_trace:
    <<: *loaded
    duration_s: 250
    trace: true
    grid:
      variant.timer: [rfc793, jacobson]
      flows.cross.app.bursts_per_s: [7]
  slow_link:
    rate_mbps: 0.0096
    rwnd_segs: 16
    duration_s: 60
    variant.tick_ms: 500
    grid: {variant.rto_deviations: [2, 4]}
  negotiation:
    rate_mbps: 0.0096
    rwnd_segs: 16
    duration_s: 90
    variant.tick_ms: 500
    app: {name: request_bulk, requests: 10, think_ms: 2000}
    grid: {variant.idle_restart: [false, true]}
