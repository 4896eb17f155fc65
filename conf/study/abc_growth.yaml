# RFC 3465, sections 2 to 4: how byte counting grows the window
#
# The RFC describes no network. Chosen: one so fast that only the window limits the sender.
rate_mbps: 1000
rtt_ms: 100
seeds: 1
grid:
  variant: [sack, abc1, abc2]
  ack: [every, delayed]
cases:
  slow_start: {size_bytes: 5840000, duration_s: 3, trace: true}
  avoidance: {ssthresh_segs: 20, duration_s: 8, trace: true}
  lost_acks: {ack: every, ack_loss: 0.25, iw_segs: 10, size_bytes: 5840000, duration_s: 3, trace: true}
  short:
    ack: delayed
    grid: {size_bytes: [14600, 43800, 146000, 438000, 1460000]}
  typing:
    ack: every
    app: {name: interactive, writes: 60}
    size_bytes: 292000
    duration_s: 20
    grid: {variant.validate_cwnd: [false, true]}
