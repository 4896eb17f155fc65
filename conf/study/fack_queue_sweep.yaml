# Mathis and Mahdavi 1996, figure 9: opportunity lost in slow start, over every queue length
#
# The network is figure 1. Chosen: queues of 6 to 36, runs of 10 s, and a 200 ms ACK delay. The
# case "steady" gives the rate of a connection that runs entirely in congestion avoidance.
rate_mbps: 1.5
access_rate_mbps: 10
rtt_ms: 80
mss_bytes: 960
iw_segs: 1
min_rto_ms: 1000
grid:
  queue_pkts: range(6,37)
  ack: [every, delayed]
cases:
  start:
    duration_s: 10
    grid: {variant: [reno, reno_sack, fack, fack_od, fack_rd, fack_od_rd]}
  steady: {variant: fack, duration_s: 330, warmup_s: 30}
