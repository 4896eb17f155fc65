# RFC 3465, sections 4 and 5: byte counting against itself and against ACK counting
#
# The RFC gives no parameters. Chosen: four flows against four, at 10 Mbit/s.
duration_s: 200
warmup_s: 20
start_spread_s: 2
seeds: 3
grid:
  queue_bdp: [0.25, 0.5, 1, 2]
  rtt_ms: [40, 160]
  ack: [every, delayed]
cases:
  acks_only: {count: 4, flows: {a: {variant: sack}, b: {variant: sack}}}
  mixed: {count: 4, flows: {a: {variant: abc2}, b: {variant: sack}}}
  bytes_only: {count: 4, flows: {a: {variant: abc2}, b: {variant: abc2}}}
  cycle:
    queue_bdp: 1
    rtt_ms: 40
    ack: delayed
    duration_s: 600
    grid: {variant: [sack, abc2]}
