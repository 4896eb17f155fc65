# Jacobson 1988, figures 3 and 4: start-up with and without slow start
#
# Given: 512-byte segments, a window of 32, 30 packets of buffer, Ethernets at both ends.
# Chosen: a rate that carries the figure's 20 KB/s; an RTT of 100 ms, which is a pipe of four
# packets; 4.3BSD's 500 ms clock; the old receiver for the old sender.
rate_mbps: 0.17664
access_rate_mbps: 10
rtt_ms: 100
mss_bytes: 512
rwnd_segs: 32
queue_pkts: 30
duration_s: 60
variant.tick_ms: 500
trace: true
cases:
  without: {variant: rfc793, ack: bsd43}
  with: {variant: slow_start, ack: delayed}
