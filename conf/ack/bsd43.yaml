# 4.3BSD: an ACK when 35% of the window is waiting, or after delay_ms
name: bsd43
window_share: 0.35
delay_ms: 200
rwnd_segs: 32
