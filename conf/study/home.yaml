# A call, a stream and web transfers beside an upload and a download, under each queue of a router
# Every setting is our own choice. Under DualPI2 the call is the one flow that uses L4S.
variant: cubic
ack: linux
rtt_ms: 30
start_spread_s: 1
duration_s: 100
warmup_s: 40
seeds: 5
queue_pkts: 1000
flows:
  call: {variant: &call {name: nada, ecn: true, ect1: true}}
  call_up: {variant: *call, direction: reverse}
  stream: {app: video}
  web: {arrivals_per_s: 2, size_bytes: 100000}
  download: {count: 2}
  upload: {count: 2, direction: reverse}
grid: {aqm: [droptail, fq_codel, cake, dualpi2]}
cases:
  cable: {rate_mbps: 50, reverse_rate_mbps: 10, reverse_queue_pkts: 250}
  wifi: {medium: wifi, rate_mbps: 65}
