# QUIC stacks against the kernel's CUBIC; needs `ccsweep linux build`, ngtcp2 and aioquic
# Every setting is our own choice.
engine: linux
ack: linux
rate_mbps: 10
access_rate_mbps: 1000
duration_s: 30
warmup_s: 10
start_spread_s: 1
seeds: 2
grid:
  rtt_ms: [20, 60]
  queue_bdp: [0.5, 2, 8]
cases:
  ngtcp2:
    flows: {quic: {program: ngtcp2}, tcp: {variant: cubic}}
    grid: {flows.quic.program.cc: [reno, cubic, bbr, bbr2]}
  aioquic:
    flows: {quic: {program: aioquic}, tcp: {variant: cubic}}
    grid: {flows.quic.program.cc: [reno, cubic]}
