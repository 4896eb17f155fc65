"""The records of the fluid engine. Time is in seconds, and data in packets."""

from __future__ import annotations

from cc_core.jit.memory import Cell
from cc_core.jit.records import Arena, Record, Ref, Ring, record
from cc_core.results.rows import Results
from cc_core.results.series import Track
from cc_core.results.trace_rows import TraceRow

# FlowClass.law
AIMD, CUBIC, DCTCP, BBR, CONSTANT = range(5)
# FlowClass.repair: how a loss is found, which decides how often it ends in a timeout.
BY_TIMEOUT, BY_DUPACKS, BY_PARTIAL_ACKS, BY_TIME = range(4)
# Queue.discipline
DROP_TAIL, RED, STEP, PIE = range(4)
# FlowClass.clock of senders that pace themselves
UNCLOCKED = -1


@record
class Moment(Record):
    """What became of the packets that a class sent during one step."""

    rate: float  # For each sending flow
    loss: float
    own_loss: float  # The part of loss that fell on flows because they had just grown
    further_loss: float  # The part that followed another loss of the same flow at once
    marks: float
    lost_ever: float  # By each flow, up to this step
    passed: float  # Output over input along the path


@record
class Traffic(Record):
    """Sums over some classes, from which overflow.py shares out the losses of a full queue."""

    rate: float
    clocked_rate: float  # Without the senders that pace themselves
    squared_clock_rates: float
    growth_rate: float  # Segments that are added to windows, each second
    exposure: float  # The same, weighted by the usual burst and the new segment
    exposure_in_step: float  # Weighted by the burst that carries the new segment


@record
class Bbr(Record):
    cwnd_gain: float
    margin: float
    state: int
    bw: float
    full_bw: float
    since_s: float
    rtprop_s: float
    rtprop_stamp_s: float
    probe_rate: float


@record
class FlowClass(Record):
    """The flows of a group. Each is in slow start, in congestion avoidance, or timed out."""

    law: int
    repair: int
    count: float
    weight: float  # Its packet size over the mean
    mss_bytes: int
    rtt_ms: float
    base_rtt_s: float
    start_s: float
    spread_s: float
    stop_s: float
    first_window: float
    first_ssthresh: float
    max_window: float
    max_rate: float
    min_rto_s: float
    slow_start_gain: float  # Growth for each segment delivered
    increase: float  # Growth for each round trip of avoidance
    decrease: float
    unused_segs: float  # The part of a growing window that is not on its way
    rounding_segs: float  # What a window of whole segments loses besides, in each reduction
    collapses: bool
    ecn: bool
    cubic_c: float
    dctcp_gain: float
    clock: int  # The first class with the same round trip and path
    burst_segs: float  # What a flow usually sends at once
    growth_burst_segs: float  # What a flow sends at once as its window grows
    path: Ring[Cell]
    history: Ring[Moment]

    started: float  # These four are shares of the class.
    starting: float
    avoiding: float
    idle: float
    start_window: float
    window: float
    in_flight: float  # The mean over the class
    unnoticed: float  # Lost, and still counted in flight
    noticed_rate: float
    growth_rate: float  # Flows that add a segment, each second
    recovering: float  # The share of the avoiding flows that has just reduced
    epoch_s: float
    alpha: float
    bbr: Bbr
    rtt_s: float
    rate: float  # The mean over the class, for each flow
    reaching: float  # What arrives at the last link of its path, over what it sends
    in_step: Traffic  # Of all classes that name this one as their clock

    delivery_rate: float  # Of the whole class, in this step
    delivered_ever: float
    sampled_delivered: float
    lost_ever: float
    sent: float
    delivered: float
    dropped: float
    timeouts: float
    recoveries: float
    rtt_sum_s: float


@record
class Queue(Record):
    discipline: int
    capacity: float
    limit: float
    random_loss: float
    ecn: bool
    low: float  # RED's and step marking's threshold
    high: float
    max_p: float
    weight: float
    gentle: bool
    target_s: float
    update_s: float
    alpha: float
    beta: float

    length: float
    average: float
    pie_p: float
    pie_delay_s: float
    pie_due_s: float
    plain_rate: float  # Arrivals that cannot be marked
    ecn_rate: float
    traffic: Traffic
    plain_loss: float
    ecn_loss: float
    overflow: float
    marks: float
    drain: float  # Output over admitted input
    output: float
    claimed: float  # The sum of what the classes that end here expect to be delivered


@record
class Bin(Record):
    packets: float


@record
class Fluid(Record):
    arena: Arena
    results: Ref[Results]
    classes: Ring[FlowClass]
    queues: Ring[Queue]
    bottleneck: int
    step_s: float
    step: int
    steps: int
    warmup_s: float
    packet_bytes: float
    arrived: float
    dropped: float
    marked: float
    served: float
    queue_area: float
    waited_s: float
    delay_bins: Ring[Bin]
    steps_per_sample: int  # 0: no trace
    trace: Ring[TraceRow]
    series_s: float
    samples: int  # That the series is to have
    samples_taken: int
    tracks: Ring[Track]
    arrived_ever: float  # At the bottleneck, warm-up included
    dropped_ever: float
    history_interval_s: float
    history_samples: int
    history_taken: int
    pause_after: int  # The run pauses once its history has this many samples.
