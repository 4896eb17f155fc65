# Mathis and Mahdavi 1996, figures 2 to 8: recovery from the losses of the first slow start
#
# The network is figure 1. The paper's simulator let N - 1 packets wait in a queue of N, and its
# 1 kB packet included the header. Chosen: which four segments figure 6 loses.
rate_mbps: 1.5
access_rate_mbps: 10
rtt_ms: 80
mss_bytes: 960
iw_segs: 1
min_rto_ms: 1000
ack: every
queue_pkts: 16
duration_s: 4
trace: true
cases:
  slow_start: {grid: {variant: [reno, reno_sack, fack, fack_od]}}
  small_window: {queue_pkts: 9, ssthresh_segs: 35, grid: {variant: [reno_sack, fack]}}
  four_more: {variant: reno_sack, drop_segs: [101, 103, 105, 107]}
  smoothing: {queue_pkts: 5, grid: {variant: [fack_od, fack_od_rd]}}
