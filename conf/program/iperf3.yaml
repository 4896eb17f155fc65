# iperf3 over the kernel's TCP; cc is any of the kernel's controllers
name: iperf3
server: iperf3 --server --one-off --interval 0 --port {port}
# A client that sends spins on the clock for a round trip before it starts, so the server sends.
client: iperf3 --client {server} --port {port} --reverse --congestion {cc} --time {duration_s} --interval 0 --pacing-timer 1000000
sender: server
cc: cubic
