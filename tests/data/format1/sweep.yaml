format: 1
id: 0d56ff97202041928bab45caeba8fab2
name: format1
study: null
code: c33b60f75769c4ac
axes: [variant, rtt_ms]
config: {ack: delayed, aqm: droptail, engine: packet, duration_s: 10.0, warmup_s: 0.0,
  window_s: 1.0, topology: dumbbell, hops: 3, harm: false, trace: false, step_scale: 1.0,
  rate_mbps: 10.0, queue_bdp: 1.0, loss: 0.0, ack_loss: 0.0, loss_model: random, reorder: 0.0,
  reorder_ms: 5.0, count: 2, app: bulk, mss_bytes: 1460, start_s: 0.0, start_spread_s: 0.0,
  direction: forward, size_dist: fixed, size_shape: 1.5}
grid:
  variant: [reno, fack]
  rtt_ms: [40.0, 80.0]
seeds: 2
definitions: {}
notes: []
versions: {python: 3.11.7, ccsweep: 0.1.0, numba: 0.68.1, numpy: 2.4.6, polars: 2.2.0,
  ray: 2.61.0, hydra-core: 1.3.8, mlflow: 3.18.2}
