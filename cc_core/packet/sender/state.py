"""A sender's options and state, and the Flow that holds it."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cc_core.jit.primitives import inline
from cc_core.jit.records import Record, Ref, Ring, Small, param, record
from cc_core.jit.streams import Stream
from cc_core.packet.events.state import Inbox, Timer
from cc_core.packet.measure.state import AppTally, FlowTally, Readings
from cc_core.packet.network.state import AckAccessLink, LossStreams, SackBlocks
from cc_core.packet.receiver.state import Callee, Receiver
from cc_core.units import SECONDS_PER_PS

if TYPE_CHECKING:
    from cc_core.packet.events.state import Event
    from cc_core.packet.setup.state import Group

# Segment.flags. LOST: awaits retransmission. DOUBLED: two copies are thought to be in flight.
SACKED, LOST, RESENT, DOUBLED = (1 << bit for bit in range(4))
# Episode.phase. SLOW_RECOVERY repairs by slow start, as after a timeout. MARKED follows an echo.
OPEN, MARKED, RECOVERY, SLOW_RECOVERY = range(4)
# Ack.cause
LOSS, ECN, TIMEOUT = range(3)
# What loss detection answers.
NOTHING, FOUND_LOSS, RECOVERED, FORCE_TIMEOUT, FALL_BACK, PROBE, REPAIRED_LOSS = range(7)
LOST_RESEND = REPAIRED_LOSS + 1
# Undo.frto
NOT_ASKING, RESENT_HEAD, SENT_NEW = range(3)
DUPLICATE_THRESHOLD = 3


@inline
def repairs_loss(phase: int) -> bool:
    return phase in (RECOVERY, SLOW_RECOVERY)


@record
class SenderOptions(Record):
    limited_transmit: bool = param(False, doc="Send new data on the first two duplicate ACKs")
    ecn: bool = param(False, doc="Send ECN-capable packets and react to echoes (RFC 3168)")
    ect1: bool = param(False, doc="With ecn: send ECT(1), and so use an L4S queue (RFC 9331)")
    accurate_ecn: bool = param(False, doc="With ecn: the receiver counts every marked byte")
    pacing: bool = param(False, doc="Spread each window over the round trip")
    idle_restart: bool = param(True, doc="Restart from the initial window after an idle RTO")
    validate_cwnd: bool = param(False, doc="Congestion window validation (RFC 2861)")
    larger_iw: bool = param(False, doc="Replace iw_segs by equation 1 of RFC 2581")
    backoff: bool = param(True, doc="Double the RTO at each timeout")
    karn: bool = param(True, doc="Take no RTT sample from retransmitted data")
    timeout_keeps_ssthresh: bool = param(False, doc="A timeout in a reduction is no second one")
    handshake_rtt: bool = param(False, doc="Start with the RTT sample that a handshake gives")
    whole_segments: bool = param(False, doc="Round a window down to segments when it is cut")
    grows_on_exit: bool = param(False, doc="The ACK that ends a recovery grows the window too")
    offload: bool = param(False, doc="Send in bursts of about a millisecond (TSO autosizing)")
    loose_pacing: bool = param(False, doc="Pace no initial window, and make up for a late burst")
    dsack_undo: bool = param(False, doc="Undo a reduction if all that it resent was needless")
    frto: bool = param(False, doc="Undo a timeout if the old data turns up (RFC 5682)")
    host_queue_ms: float = param(2000, 0, 1e9, "Wait while the access link has this much to send")
    tick_ms: float = param(1, 1e-6, 10**4, "Granularity of the retransmission timer's clock")
    max_rto_ms: float = param(60_000, 1, 10**9, "Upper bound of the RTO")


@record
class States(Record):
    """The addresses of the private state of a flow's parts, which lie in this order."""

    detection: int
    rto: int
    controller: int
    reduction: int
    app: int


@record
class Segment(Record):
    end_seq: int
    sent_ps: int
    size_bytes: Small
    sends: Small
    flags: Small
    sacked_run: Small  # This many segments from here on are known to be SACKed.


@record
class Snapshot(Record):
    """The flow's delivery state when a segment was sent."""

    delivered_bytes: int
    delivered_ps: int
    first_sent_ps: int
    lost_bytes: int
    in_flight_bytes: int
    app_limited: bool


@record
class Resend(Record):
    number: int
    sent_ps: int
    next_number: int  # The first segment not yet sent at the time.


@record
class Scoreboard(Record):
    """What is known of each outstanding segment. See scoreboard.py."""

    segments: Ring[Segment]
    fast_path_ok: bool  # Open, with a clean scoreboard and no duplicate ACKs.
    oldest_resend_ps: int  # When the first in `resends` left; -1 if it may have landed
    sacked_segs: int
    sacked_bytes: int
    lost_bytes: int
    gone_bytes: int  # Those two, less the second copies that are in flight
    highest_sacked: int  # The numbers of the three highest SACKed segments
    second_sacked: int
    third_sacked: int
    untimed_below: int  # Segments below this number may be resends that `resends` has forgotten.
    judged_number: int  # Loss detection has passed all segments below this one.
    last_resort_number: int  # Holes below this one may be resent when nothing else can go.
    total_lost_bytes: int
    lost_numbers: Ring[Event]
    resends: Ring[Resend]
    # The latest ACK, if its first SACK block is the highest. The next may just extend that.
    known_flags: int
    known: SackBlocks


@record
class Episode(Record):
    """The answer to congestion that is under way. See recovery.py, detection/ and reduction/."""

    phase: int
    recover_seq: int
    recover_number: int  # The same, in segments; after a timeout only
    rewound_seq: int  # snd_max when the sender last went back to snd_una.
    duplicates: int
    allowance_bytes: int  # Added to cwnd until the next ACK, by inflation, Rampdown and the like.
    detect_due_ps: int
    reduced_from_bytes: float
    prior_cwnd: float  # Before the latest reduction
    reduced_ps: int
    marked_bytes: int  # The receiver's count, at the latest ACK
    is_uncut: bool  # The controller has kept its window, so there is nothing to reduce.


@record
class Undo(Record):
    """What to go back to if the latest reduction proves needless. See undo.py."""

    frto: int
    cwnd: float  # 0 if there is no going back
    ssthresh: float
    first_number: int
    unexplained: int  # Retransmissions since, that no DSACK has shown to be needless


@record
class Output(Record):
    """When segments may leave. See pacing.py, emission.py and idle.py."""

    window_full_seq: int  # snd_max when the window was last full.
    last_sent_ps: int
    access_free_ps: int  # When the access link can take the next segment
    extra_rtt_ps: int  # Its own part of rtt_spread_ms
    delay_ps: int  # From the access link to the first link, that part included
    jitter_stream: Stream
    sends_cwr: bool
    next_send_ps: int
    late_ps: int  # How far behind its pace the present burst left, and has not made up for
    pace_due_ps: int
    send_quantum_bytes: int
    piece_end_seq: int  # Of the piece in which unsent data last began. See offload.py.
    push_seq: int  # The end of the latest burst of several segments
    spread_rate: float  # What the pacing option last set it to
    silent_until_ps: int  # A controller's way to go below one segment in each round trip
    resent_bytes: int
    validated_ps: int
    used_window_bytes: int


@record
class Clock(Record):
    """Round-trip times and the timeout. See retransmit_timer.py and timers/."""

    slow_due_ps: int  # No deadline but pacing's comes before this. See waking.py.
    rto_ps: int
    rto_due_ps: int
    gridded_ps: int  # rto_due_ps, once it has been moved to the grid of coarse timers
    timed_seq: int  # The end of the segment being timed; ENDLESS if none.
    timed_sent_ps: int
    min_rtt_ps: int  # Of data
    srtt_ps: int
    backoffs: int
    wake_due_ps: int  # The controller's timer. See controller_timer.py.
    woke_ps: int
    one_way_ps: int
    handshake_rtt_ps: int  # NEVER if it is not known


@record
class Delivery(Record):
    delivered_ps: int
    first_sent_ps: int
    app_limited_until_bytes: int
    snapshots: Ring[Snapshot]


@record
class Data(Record):
    """What the application has to send, and when. See apps/."""

    written_bytes: int
    app_due_ps: int
    stop_ps: int
    start_ps: int
    began_ps: int  # Later than start_ps if the handshake had to queue
    size_bytes: int
    has_started: bool
    has_stopped: bool
    completed_ps: int
    app_stream: Stream


@record
class Frame(Record):
    number: int  # From 1
    captured_ps: int
    pkts: int
    unsent_pkts: int
    unsent_bytes: int


@record
class Call(Record):
    """A call's encoder and its queue. See call.py. Rates are in bytes per second."""

    video_rate: float  # What the controller asks of the encoder; 0 follows the pacing rate.
    min_rate: float
    max_rate: float
    frames_per_s: float
    queued_bytes: int
    frames: Ring[Frame]
    frames_taken: int
    packets_sent: int
    arrivals_read: int


@record
class Ack(Record):
    """What one ACK, or one timer, tells the parts of a sender. It is a hook's third argument.

    docs/your-algorithm.md lists the fields that a plugin may read.

    Examples:
        >>> def on_ack(flow, cc, ack):
        ...     flow.cwnd += ack.delivered_bytes
        >>> flow = Flow(cwnd=10_000)
        >>> on_ack(flow, None, Ack(delivered_bytes=2000))
        >>> flow.cwnd
        12000.0
    """

    now_ps: int
    prior_in_flight_bytes: int
    # These start each event at zero.
    acked_bytes: int  # Newly covered by the cumulative ACK.
    delivered_bytes: int  # Newly ACKed or SACKed.
    rtt_ps: int  # Of the newest segment delivered; 0 if Karn's rule forbids a sample.
    lost_bytes: int  # Newly marked lost.
    delivery_rate: float  # Bytes per second; 0 without a sample.
    ece: bool
    dsack: bool
    is_duplicate: bool
    ends_growth: bool  # The window has just been set, so this ACK does not also grow it.
    is_ambiguous: bool  # It covers a retransmitted segment.
    keeps_timer: bool
    reordered: bool
    grows_unordered: bool  # What it SACKs grows the window, as if it were ACKed.
    # The rest keep their last values.
    oldest_rtt_ps: int  # Of the oldest segment delivered; valid if rtt_ps is
    marked_bytes: int  # Newly reported, with accurate ECN feedback
    prior_highest_sacked: int
    lowest_original: int  # The lowest newly delivered segment that was never resent; -1 if none.
    duplicate_number: int  # The segment that a DSACK is for
    cause: int
    timed_ps: int  # The sample for the retransmission timer.
    newest_sent_ps: int  # The delivered segment that was sent last (RFC 8985, 6.2, step 2).
    newest_number: int
    sample_bytes: int
    sample_sent_ps: int
    sample: Ref[Snapshot]  # Valid if sample_bytes is above 0.
    lost_segment: Ref[Segment]
    lost_snapshot: Ref[Snapshot]
    one_way_delay_s: float  # Filled in only for a controller that reads it
    sent_s: float  # Only in a call, as is the next
    ends_report: bool

    @property
    def now_s(self) -> float:
        return self.now_ps * SECONDS_PER_PS

    @property
    def rtt_s(self) -> float:
        return self.rtt_ps * SECONDS_PER_PS


@record
class Flow(Record):
    """A connection, and a hook's first argument. cwnd and ssthresh are in bytes, as in the RFCs.

    docs/your-algorithm.md lists the fields that a plugin may read, and those that it may set.

    Examples:
        >>> def on_congestion(flow, cc, ack):
        ...     flow.ssthresh = max(flow.cwnd / 2, 2 * flow.mss_bytes)
        >>> flow = Flow(cwnd=10_000, mss_bytes=1000)
        >>> on_congestion(flow, None, Ack(cause=LOSS))
        >>> flow.ssthresh
        5000.0
    """

    is_aligned = True
    # What a controller sees. Fields that every ACK touches come first.
    group: Ref[Group]
    cwnd: float
    ssthresh: float
    pacing_rate: float  # Bytes per second; 0 sends at once.
    mss_bytes: int
    snd_una: int
    snd_max: int
    delivered_bytes: int
    # Each subpackage's own
    inbox: Inbox
    last_hop: AckAccessLink
    index: Small
    queue_index: Small  # What a fair queue takes it for: the flows of a tunnel have one.
    timer: Timer
    states: States
    clock: Clock
    tally: FlowTally
    output: Output
    data: Data
    board: Scoreboard
    episode: Episode
    undo: Undo
    delivery: Delivery

    receiver: Receiver
    loss_streams: LossStreams
    readings: Readings
    stream: Stream  # The controller's
    wake_at_s: float  # When to call its on_timer; infinite for never
    is_reverse: bool
    # These have memory of their own only in a group that needs them.
    app_tally: Ref[AppTally]
    call: Ref[Call]
    callee: Ref[Callee]

    @property
    def frame_deadline_ps(self) -> int:
        return self.group.frame_deadline_ps + self.output.extra_rtt_ps // 2

    @property
    def flight_bytes(self) -> int:
        """FlightSize: sent, and not cumulatively acknowledged (RFC 2581, section 2)."""
        return self.snd_max - self.snd_una

    @property
    def in_flight_bytes(self) -> int:
        """The bytes thought to be in the network: RFC 6675's pipe, and FACK's awnd."""
        return self.snd_max - self.snd_una - self.board.gone_bytes

    @property
    def total_sent_bytes(self) -> int:
        return self.snd_max + self.output.resent_bytes

    @property
    def window_limited(self) -> bool:
        """Whether cwnd held the sender back during the last round trip."""
        return self.snd_una <= self.output.window_full_seq

    @property
    def in_recovery(self) -> bool:
        return self.episode.phase == RECOVERY or self.episode.phase == MARKED

    @property
    def srtt_s(self) -> float:
        return self.clock.srtt_ps * SECONDS_PER_PS

    @property
    def min_rtt_s(self) -> float:
        return self.clock.min_rtt_ps * SECONDS_PER_PS
