"""What is laid out before a run starts: its groups, and the Network that holds everything."""

from __future__ import annotations

from typing import TYPE_CHECKING

from cc_core.agents.agent import Agent
from cc_core.jit.memory import Cell
from cc_core.jit.records import Arena, Record, Ref, Ring, Small, record
from cc_core.packet.events.state import Stage, TimerTree
from cc_core.packet.measure.state import (
    AppTally,
    Bookmarks,
    FlowRef,
    History,
    LoggedField,
    OpenFlows,
    Progress,
    Sampler,
)
from cc_core.packet.network.state import Pool
from cc_core.packet.part import AckHooks, Loop, Part
from cc_core.packet.receiver.state import AckPolicy, Callee
from cc_core.packet.sender.state import Ack, Call, SenderOptions
from cc_core.results.rows import Results
from cc_core.results.trace_rows import TraceRow
from cc_core.specs.workload import Draws

if TYPE_CHECKING:
    from cc_core.packet.events.state import CalendarQueue
    from cc_core.packet.network.state import Link, Packet
    from cc_core.packet.sender.state import Flow


@record
class StageRef(Record):
    stage: Ref[Stage]


@record
class NetworkRef(Record):
    net: Ref[Network]


@record
class Application(Record):
    """What only the flows of messages, calls and streams have."""

    tally: AppTally
    call: Call
    callee: Callee


@record
class Group(Record):
    """What the flows of a group share. The first cache line has what a segment meets on its way."""

    is_aligned = True
    net: Ref[Network]
    ack_calendar: Ref[CalendarQueue]
    mss_bytes: int
    access_full_ps: int
    access_ack_ps: int
    ack_every_segs: int
    ack_delay_ps: int
    first_delay_bin: Small  # Of its own histogram at the bottleneck
    allows_fast_ack: bool  # One honest ACK at a time, without ECN or trace.
    acks_gaps_at_once: bool  # It allows fast ACKs, and has neither quick nor merged ones.
    has_quick_acks: bool
    sizes_sacks: bool  # SACK blocks lengthen an ACK.
    # The second line has the rest of what a specialised sender reads.
    loop: Ref[Loop]
    data_calendar: Ref[CalendarQueue]
    jitter_ps: float
    host_queue_ps: int
    min_rto_ps: int
    max_rto_ps: int
    rwnd_bytes: int
    opening_segs: int
    uses_sack: bool
    has_rwnd: bool
    allows_fast_emit: bool  # No ECN, scripted drops or trace.
    allows_fast_path: bool  # ACKs cover whole segments, and there is no trace.
    has_jitter: bool
    allows_fast_send: bool  # Neither window validation nor a trace
    controls_every_ack: bool
    detects_every_ack: bool
    times_every_ack: bool
    has_fixed_delay: bool  # No log adds to it.
    times_oldest: bool
    has_coarse_timers: bool
    counts_dsacks: bool
    marks_pushes: bool
    samples_rate: bool
    has_window: bool
    ignores_sack_in_slow_start: bool
    echoes_each_mark: bool
    counts_marks: bool  # Accurate ECN feedback
    answers_marks: bool  # The controller does, without the sender's reduction.
    one_cut_per_window: bool
    keeps_own_window: bool
    owns_window: bool
    always_reduces: bool
    has_timer: bool
    measures_one_way: bool
    sends_datagrams: bool
    on_ack: AckHooks
    access_delay_ps: int
    access_ps_per_byte: float
    ack_pause_ps: int  # A silence this long brings quick ACKs back.
    rtt_ms: float
    handshake_ps: int  # On an idle path; 0 for a sender without one
    sack_delay_ps: int
    tick_ps: int
    iw_bytes: int
    policy: AckPolicy
    options: SenderOptions
    pattern: Ref[Flow]  # Each flow starts as a copy of this one.
    controller: Part  # With the state that each flow's starts as
    detection: Part
    reduction: Part
    rto: Part
    app: Part
    draws: Draws
    path: Ring[Cell]  # Indices in Network.links of the data's route; an ACK takes each one's twin.
    onward: Ring[StageRef]  # By Link.index: the link that follows it, or none
    index: int
    first_flow: int
    opened: int
    members: OpenFlows
    drop_numbers: Ring[Cell]
    logged: Ring[LoggedField]
    phy_mbps: float  # 0 for the link's own rate
    tunnel: bool
    has_app_measures: bool
    is_call: bool
    streams_video: bool
    writes_in_rounds: bool
    most_messages: int  # 0 unless it writes messages
    write_bytes: int
    write_interval_ps: int
    feedback_ps: int
    report_memory_ps: int  # A report says nothing of arrivals older than this.
    frame_deadline_ps: int
    app_tally: AppTally


@record
class Network(Record):
    pool: Pool
    tracing: bool
    ack: Ack
    arena: Arena
    results: Ref[Results]
    seed: int
    warmup_ps: int
    duration_ps: int
    progress: Progress
    bottleneck: int
    delay_bins: int  # Of each histogram there
    is_two_way: bool  # Some flow's data crosses the bottleneck in reverse.
    group_patterns: Ring[Cell]  # Addresses of the records that a run starts from.
    link_patterns: Ring[Cell]  # Each link forward, and then in reverse.
    rank: int  # Of the event that a host is handling
    senders: Stage
    receivers: Stage
    turns: Ring[StageRef]  # The stages that have a calendar queue
    sender_timers: TimerTree
    receiver_timers: TimerTree
    arrival_timers: TimerTree  # For flows that have yet to arrive
    groups: Ring[Group]
    flows: Ring[FlowRef]  # By Flow.index. Null before a flow is opened, and once it has retired.
    newest_flow: Ring[Flow]
    newest_application: Ring[Application]
    flows_made: int
    links: Ring[Link]
    no_packet: Ref[Packet]  # Stays null.
    is_open: bool
    window_ps: int
    trace: Ring[TraceRow]
    sampler: Sampler
    history: History
    bookmarks: Bookmarks
    agents: Ring[Agent]  # The caller's
    policies: Ring[Agent]
    paused_ps: int  # When a step last ended
    pause_ps: int  # When the next one does
    fleet: Ring[NetworkRef]  # A network that has these only stands for them.
