# Each key's only declaration. The scenario, `ccsweep list keys` and docs/reference.md follow from it.
# The end of a name gives the unit. `min` and `max` are inclusive, and `above` is not.
# An `optional` key takes null, which means the default that its doc describes.
# A run key with an `engine` reaches that engine alone.
# A link key that is `bottleneck_only` reaches no other link when it is set at the top level.
run:
  engine: {type: engine, default: packet, doc: "The simulator"}
  duration_s: {type: float, min: 1.0e-9, max: 1.0e+6, default: 60, doc: "How long to simulate"}
  warmup_s: {type: float, min: 0, max: 1.0e+6, default: 0, doc: "The time at the start that metrics leave out"}
  steady: {type: bool, default: false, doc: "Each run finds its own warm-up and length, of at least warmup_s and duration_s"}
  max_duration_s: {type: float, min: 1.0e-9, max: 1.0e+6, optional: true, doc: "The longest that a run with steady=true may be; default 3000, or four times duration_s if that is more"}
  seed: {type: int, min: 0, max: 1.0e+18, default: 0, doc: "The same scenario and seed give the same numbers"}
  access_rate_mbps: {type: float, min: 0.001, max: 1.0e+8, optional: true, doc: "The rate of each host's own link; by default ten times that of the fastest link"}
  topology: {type: word, of: [dumbbell, parking_lot], default: dumbbell, doc: "A ready-made network; or name your own links"}
  hops: {type: int, min: 1, max: 64, default: 3, doc: "The number of links in the parking lot"}
  bottleneck: {type: text, optional: true, doc: "The link that the run metrics describe; by default the first of the slowest links"}
  window_s: {type: float, min: 1.0e-6, max: 1.0e+6, default: 1, doc: "The length of the time windows in which jain_short, starved_share and convergence_s are measured"}
  harm: {type: bool, default: false, doc: "Also run each group alone, and report the harm that the others do to it"}
  trace: {type: bool, default: false, doc: "Record every packet and the sender's state"}
  series_s: {type: float, min: 1.0e-6, max: 1.0e+6, optional: true, doc: "Also store each group's goodput, window and RTT, and each link's queue, at this interval"}
  series_by: {type: word, of: [group, flow], default: group, doc: "Whether the series has a row for each group, or for each flow"}
  step_scale: {type: float, min: 0.001, max: 8, engine: fluid, default: 1, doc: "Multiplies the fluid engine's time step"}
  kernel: {type: text, optional: true, engine: linux, doc: "Which of the built kernels engine=linux boots; default stock"}
  sysctl: {type: table, optional: true, engine: linux, doc: "The TCP sysctls of its hosts, as in sysctl.tcp_frto=0"}

link:
  rate_mbps: {type: float, min: 0.001, max: 1.0e+7, default: 10, doc: "The rate of the bottleneck, in each direction"}
  queue_pkts: {type: int, min: 0, max: 1.0e+12, doc: "The queue in packets; give only one of the three queue keys"}
  queue_bytes: {type: int, min: 0, max: 1.0e+15, doc: "The queue in bytes, headers included"}
  queue_bdp: {type: float, above: 0, max: 1.0e+6, default: 1, doc: "The queue in bandwidth-delay products"}
  reverse_rate_mbps: {type: float, min: 0.001, max: 1.0e+7, optional: true, doc: "The rate of the way back; by default the same as rate_mbps"}
  reverse_queue_pkts: {type: int, min: 0, max: 1.0e+12, optional: true, doc: "The queue of the way back; by default as long as the forward one"}
  aqm: {type: part, doc: "The queue discipline"}
  reverse_aqm: {type: part, optional: true, doc: "The discipline of the way back; by default aqm if some flow sends its data that way, and otherwise droptail"}
  medium: {type: part, default: wire, bottleneck_only: true, doc: "wire, or wifi for one channel that an access point shares with a station for each group"}
  clears_ecn: {type: bool, default: false, bottleneck_only: true, doc: "The link erases the ECN field of each packet that arrives, and so any mark"}
  loss: {type: float, min: 0, max: 1, default: 0, bottleneck_only: true, doc: "The probability that a data packet is lost"}
  ack_loss: {type: float, min: 0, max: 1, default: 0, bottleneck_only: true, doc: "The probability that an ACK is lost"}
  loss_model: {type: part, default: random, doc: "How data losses are spread: random, periodic or gilbert_elliott"}
  reorder: {type: float, min: 0, max: 1, default: 0, bottleneck_only: true, doc: "The probability that a data packet is held up after the link"}
  reorder_ms: {type: float, min: 0, max: 1.0e+7, default: 5, doc: "How long a reordered packet is held up"}
  rate_schedule: {type: schedule, optional: true, bottleneck_only: true, doc: "Changes of the rate, as pairs [time_s, rate_mbps]; the key rate_mbps holds before the first"}
  events: {type: events, optional: true, bottleneck_only: true, doc: "Changes of the path, each with at_s and some of rate_mbps, reverse_rate_mbps, delay_ms, loss and ack_loss"}
  rate_trace: {type: file, optional: true, bottleneck_only: true, doc: "A rate log, such as a Mahimahi file or a table of times and rates, which the link replays again and again"}
  reverse_rate_trace: {type: file, optional: true, bottleneck_only: true, doc: "A rate log for the way back"}
  trace_step_s: {type: float, min: 1.0e-6, max: 1.0e+6, optional: true, doc: "The time between the rows of a rate log that has no times"}
  trace_columns: {type: table, optional: true, doc: "Which column of a rate log holds what, as in trace_columns.time_ms=7"}
  delay_jitter_ms: {type: float, min: 0, max: 1.0e+7, default: 0, bottleneck_only: true, doc: "Each data packet is delayed after the link by a random time of up to this, and may overtake others"}
  burst_gap_ms: {type: float, min: 0, max: 1.0e+7, default: 0, bottleneck_only: true, doc: "In each direction, the link collects packets for this long, and then delivers them in one burst"}
  delay_ms: {type: float, min: 0, max: 1.0e+7, only_in: links, default: 0, doc: "One-way delay of a named link; part of rtt_ms"}

flow:
  count: {type: int, min: 0, max: 1.0e+9, default: 1, doc: "The number of flows in the group"}
  variant: {type: part, doc: "The sender"}
  ack: {type: part, doc: "The receiver"}
  app: {type: part, default: bulk, doc: "When the application has data to send: bulk, interactive, video, on_off, request_bulk or bursts"}
  program: {type: program, optional: true, doc: "With engine=linux, a server and a client in place of the variant: a preset's name, or program.server and program.client"}
  rtt_ms: {type: float, min: 0, max: 1.0e+7, default: 80, doc: "Two-way propagation delay"}
  rtt_spread_ms: {type: float, min: 0, max: 1.0e+7, default: 0, doc: "Each flow's RTT is rtt_ms plus a random time of up to this"}
  mss_bytes: {type: int, min: 1, max: 65495, default: 1460, doc: "Payload of a full segment"}
  iw_segs: {type: int, min: 1, max: 1.0e+7, optional: true, doc: "The initial window; the variant gives the default"}
  min_rto_ms: {type: float, min: 0.001, max: 1.0e+8, optional: true, doc: "The minimum retransmission timeout; the variant gives the default"}
  rwnd_segs: {type: int, min: 1, max: 1.0e+12, optional: true, doc: "The receiver's window; by default unlimited"}
  ssthresh_segs: {type: int, min: 1, max: 1.0e+12, optional: true, doc: "The first slow-start threshold; by default unlimited"}
  start_s: {type: float, min: 0, max: 1.0e+6, default: 0, doc: "When the flows start"}
  start_spread_s: {type: float, min: 0, max: 1.0e+6, default: 0, doc: "Each flow starts later than start_s by a random time of up to this"}
  stop_s: {type: float, min: 0, max: 1.0e+6, optional: true, doc: "From this time on, the flows send no new data and no new flows arrive"}
  size_bytes: {type: int, min: 1, max: 1.0e+17, optional: true, doc: "The size of each transfer, or the mean size if flows arrive; by default flows never end"}
  jitter_ms: {type: float, min: 0, max: 1.0e+7, optional: true, doc: "Each data packet leaves its sender late by a random time of up to this; by default one packet's time at the bottleneck, or 0 for a lone flow"}
  drop_segs: {type: numbers, min: 0, max: 1.0e+17, optional: true, doc: "Segments to lose, counted from 0; list one twice to lose its retransmission"}
  direction: {type: word, of: [forward, reverse], default: forward, doc: "Which way the data goes"}
  phy_mbps: {type: float, min: 0.001, max: 1.0e+7, optional: true, doc: "With medium=wifi, the radio rate of the group's station; by default rate_mbps"}
  tunnel: {type: bool, default: false, doc: "A fair queue takes all the group's flows for one"}
  path: {type: texts, optional: true, doc: "The named links that the group crosses, in forward order; default all"}
  arrivals_per_s: {type: float, above: 0, max: 1.0e+9, optional: true, doc: "Flows arrive at random at this rate, in place of count"}
  offered_load: {type: float, above: 0, max: 1000, optional: true, doc: "Sets arrivals_per_s to offer this share of the path's narrowest link"}
  repeat_s: {type: float, min: 1.0e-6, max: 1.0e+6, optional: true, doc: "A new round of count transfers starts this often, as in repeated incast"}
  size_cdf_unit: {type: word, of: [bytes, packets], optional: true, doc: "What size_cdf counts in; a packet is mss_bytes"}
  size_cdf: {type: file, optional: true, doc: "A file of sizes in bytes and cumulative shares, for arrivals"}
  size_dist: {type: word, of: [fixed, exponential, pareto, lognormal], default: fixed, doc: "How the sizes of arrivals are drawn"}
  size_shape: {type: float, above: 0, max: 100, default: 1.5, doc: "Pareto's shape, or the lognormal's sigma"}

sweep:
  seeds: {type: int, min: 1, max: 1.0e+7, default: 1, doc: "How many times to run each grid point, each time with another seed"}
  out: {type: text, optional: true, doc: "The results folder; default under results/"}
  name: {type: text, optional: true, doc: "The sweep's name in the report and MLflow; default that of out, or else a description"}
  y: {type: text, optional: true, doc: "The metric that the summary, the first figure and the dashboard lead with; by default it follows the scenario"}
  summary: {type: word, of: [short, full], default: short, doc: "With full, the terminal also gets the tables of fairness, loss and performance"}
  executor: {type: word, of: [ray, inline], default: ray, doc: "Where runs happen. Left out, a sweep of a few seconds runs inline"}
  timeout_s: {type: float, above: 0, max: 1.0e+9, optional: true, doc: "The most wall time that one run may take; a run that takes longer fails alone"}
  plugins: {type: texts, optional: true, doc: "Python files, each with a controller of your own"}
  dry_run: {type: bool, default: false, doc: "Only print the grid's size and an estimate of time and disk"}
  on_failure: {type: word, of: [continue, stop], default: continue, doc: "What a failed run does to the rest"}
  stale: {type: word, of: [refuse, archive], default: refuse, doc: "What to do with stored results that this sweep cannot continue"}
  pcap: {type: bool, default: false, doc: "For simulate: also write the trace as a pcap file"}
  ray.address: {type: text, optional: true, doc: "An existing cluster; default a private local one"}
  ray.workers: {type: int, min: 1, max: 4096, optional: true, doc: "Cores of the local Ray; default all that SLURM, cgroups and the affinity allow"}
  mlflow.enabled: {type: bool, default: true, doc: "Log the sweep to MLflow"}
  mlflow.uri: {type: text, optional: true, doc: "Default MLFLOW_TRACKING_URI, else SQLite at results/mlflow.db"}
  mlflow.experiment: {type: text, default: ccsweep, doc: "The experiment that gets the runs"}
  mlflow.max_points: {type: int, min: 0, max: 1.0e+9, default: 2000, doc: "The greatest number of grid points to log as child runs"}
  until.metric: {type: text, default: goodput_mbps, doc: "The run metric whose interval decides on more seeds"}
  until.ci95: {type: float, above: 0, max: 1.0e+18, optional: true, doc: "Double a point's seeds until its 95% half-width is this narrow"}
  until.max_seeds: {type: int, min: 2, max: 1.0e+7, default: 100, doc: "The most seeds that a point may get"}
