# RFC 3465, section 3.3, and RFC 2581, section 5: what a cheating receiver gains
#
# Chosen: one cheating flow beside one honest flow with the same sender, on the default network.
# The way back is fast and roomy. Otherwise the extra ACKs crowd out the honest flow's, and shift
# the phase of the cheat's packets, and the study would measure that.
access_rate_mbps: 1000
reverse_rate_mbps: 1000
reverse_queue_pkts: 10000
duration_s: 100
warmup_s: 20
start_spread_s: 1
seeds: 3
flows: {cheat: {}, honest: {ack: every}}
grid: {variant.controller: [reno, abc]}
cases:
  divided:
    variant: sack
    ack: divided
    grid: {ack.pieces: [1, 2, 4, 8, 16]}
  forged:
    variant: reno
    ack: forged
    grid: {ack.copies: [0, 8, 16, 32, 64, 128]}
  forged_sack:
    variant: sack
    ack: forged
    grid: {ack.copies: [0, 8, 16, 32, 64, 128]}
  # Chosen with the results above in hand, to show where forging does pay.
  lossy:
    variant: reno
    ack: forged
    rate_mbps: 100
    loss: 0.001
    duration_s: 50
    flows.honest.count: 0
    grid: {ack.copies: [0, 128]}
