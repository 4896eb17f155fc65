"""802.11n: an access point, and a station for each group, take turns on one channel.

Each radio counts down a random backoff in idle slots, and then sends one aggregate. Two that begin
in the same slot collide. The timer fires once for each exchange, and settles all of it at once.
"""

from __future__ import annotations

from cc_core.jit.memory import append, make_table
from cc_core.jit.records import NULL, Ref, Ring, record
from cc_core.jit.streams import uniform, uniform_below
from cc_core.packet.measure import trace
from cc_core.packet.network import varying_rate
from cc_core.packet.network.departure import count_wait, drop, leave
from cc_core.packet.network.link import is_lost
from cc_core.packet.network.media import _lanes
from cc_core.packet.network.media._airtime import (
    ACK_TIMEOUT_PS,
    AIFS_PS,
    MAX_WINDOW_SLOTS,
    MICROSECOND,
    MIN_WINDOW_SLOTS,
    SLOT_PS,
    answer_ps,
    frame_bytes,
    symbols_ps,
)
from cc_core.packet.network.media._lanes import Lane
from cc_core.packet.network.state import Link, Packet
from cc_core.plugin import State, param
from cc_core.results.flags import IS_ACK
from cc_core.results.trace_rows import DEQUEUE
from cc_core.units import NEVER

IS_RANDOM = True
ACCESS_POINT = 0


@record
class Radio(State):
    ready_ps: int  # Since when it has had frames; NEVER while it has none
    backoff_slots: int
    deaf_slots: int  # Before it counts again: after a collision, it still waits for an ACK.
    failures: int  # In a row
    lane: Ref[Lane]  # Of the aggregate that it is sending
    end_ps: int  # Of that aggregate


class Wifi(State):
    max_aggregate_bytes: int = param(65_535, 0, 1e8, "The most in one aggregate; 0: one frame")
    max_aggregate_frames: int = param(64, 1, 4096, "The window of a block acknowledgement")
    max_aggregate_ms: float = param(5.484, 0.01, 1000, "The longest that an aggregate may take")
    preamble_us: float = param(36, 0, 1000, "What precedes the data of each transmission")
    frame_loss: float = param(0, 0, 1, "The chance that a frame must be sent again")
    max_attempts: int = param(10, 1, 1000, "A frame is dropped once it has failed this often")
    airtime_fair: bool = param(False, doc="The access point gives its stations equal time")
    radios: Ring[Radio]  # The access point's, and then each group's
    downward: Ring[Lane]  # By group
    upward: Ring[Lane]
    busy_until_ps: int
    service: int  # Of the lane that the access point served last, before that turn


def on_arrival(link: Link, wifi: Wifi, packet: Packet) -> int:
    if wifi.radios.tail == 0:
        _open(link, wifi)
    group, now_ps = packet.flow.group.index, link.now_ps
    is_upward = packet.flow.is_reverse != (packet.flags & IS_ACK != 0)
    lane = wifi.upward[group] if is_upward else wifi.downward[group]
    lane.link.now_ps = now_ps
    lane.link.tally.arrivals += 1
    if is_lost(lane.link, packet):
        drop(lane.link, packet, now_ps)
        return 0
    if not is_upward and _takes_turns(link, wifi):
        _make_room(wifi, lane, packet)
        if not _lanes.has_frames(lane):
            lane.service = max(lane.service, wifi.service)
    _lanes.offer(lane, packet)
    radio = wifi.radios[group + 1 if is_upward else ACCESS_POINT]
    if radio.ready_ps == NEVER and _lanes.has_frames(lane):
        radio.ready_ps = now_ps
        if radio.backoff_slots == 0 and now_ps < wifi.busy_until_ps:
            _draw_backoff(link, radio)
        link.timer.due_ps = min(link.timer.due_ps, _start_ps(wifi, radio))
    return 0


def _open(link: Link, wifi: Wifi) -> None:
    net, groups = link.net, link.net.groups.tail
    make_table(wifi.radios, net.arena, groups + 1)
    make_table(wifi.downward, net.arena, groups)
    make_table(wifi.upward, net.arena, groups)
    for index in range(groups):
        phy_mbps = net.groups[index].phy_mbps or 8e6 / link.ps_per_byte
        _lanes.open_lane(wifi.downward[index], link, False, phy_mbps)
        _lanes.open_lane(wifi.upward[index], net.links[link.index + 1], True, phy_mbps)
    for index in range(groups + 1):
        wifi.radios[index].ready_ps = NEVER


def _takes_turns(link: Link, wifi: Wifi) -> bool:
    """Otherwise the access point serves the station whose packet has waited longest."""
    return wifi.airtime_fair or link.queue.enqueue != 0


def _make_room(wifi: Wifi, lane: Lane, packet: Packet) -> None:
    """Drops from the longest lane, so that one station cannot shut the others out."""
    while _lanes.is_full_for(lane, packet):
        longest = lane
        for index in range(wifi.downward.tail):
            if wifi.downward[index].waiting_bytes > longest.waiting_bytes:
                longest = wifi.downward[index]
        if longest.waiting_bytes == lane.waiting_bytes:
            return
        victim = _lanes.take(longest)
        if victim:
            drop(lane.link, victim, lane.link.now_ps)


def _draw_backoff(link: Link, radio: Radio) -> None:
    window_slots = min(MIN_WINDOW_SLOTS << min(radio.failures, 16), MAX_WINDOW_SLOTS)
    radio.backoff_slots = int(uniform_below(link.medium_stream, float(window_slots)))


def _start_ps(wifi: Wifi, radio: Radio) -> int:
    """Returns when the radio will send, if no other does before."""
    if radio.ready_ps == NEVER:
        return NEVER
    first_ps = wifi.busy_until_ps + AIFS_PS
    slots = max(radio.deaf_slots + radio.backoff_slots, -((first_ps - radio.ready_ps) // SLOT_PS))
    return min(first_ps + slots * SLOT_PS, NEVER)


def on_timer(link: Link, wifi: Wifi, unused: Packet) -> None:
    now_ps = link.net.links[link.index + 1].now_ps = link.now_ps
    wanted_ps = now_ps
    for index in range(wifi.radios.tail):
        wanted_ps = min(wanted_ps, wifi.radios[index].ready_ps)
    wanted_ps = max(wanted_ps, wifi.busy_until_ps, link.net.warmup_ps * link.net.progress.is_warm)
    if link.rate_steps.tail > 0 and varying_rate.step_at(link, now_ps).bytes_per_ps == 0:
        wifi.busy_until_ps = varying_rate.end_of_outage_ps(link, now_ps)
    else:
        _exchange(link, wifi, now_ps)
    link.free_ps = link.net.links[link.index + 1].free_ps = wifi.busy_until_ps
    link.tally.busy_ps += max(wifi.busy_until_ps - wanted_ps, 0)
    link.timer.due_ps = NEVER
    for index in range(wifi.radios.tail):
        link.timer.due_ps = min(link.timer.due_ps, _start_ps(wifi, wifi.radios[index]))


def _exchange(link: Link, wifi: Wifi, now_ps: int) -> None:
    senders, end_ps = 0, now_ps
    for index in range(wifi.radios.tail):
        radio = wifi.radios[index]
        if _start_ps(wifi, radio) == now_ps:
            _begin(link, wifi, index)
            if radio.lane:
                senders, end_ps = senders + 1, max(end_ps, radio.end_ps)
    if senders == 0:
        return
    # A count falls at the edge of each slot, this one's too.
    passed_slots = (now_ps - wifi.busy_until_ps - AIFS_PS) // SLOT_PS + 1
    wifi.busy_until_ps = end_ps
    for index in range(wifi.radios.tail):
        radio = wifi.radios[index]
        if radio.lane:
            _finish(link, wifi, radio, senders > 1)
            _note_if_idle(wifi, index)
        else:
            counted_slots = max(passed_slots - radio.deaf_slots, 0)
            radio.backoff_slots, radio.deaf_slots = max(radio.backoff_slots - counted_slots, 0), 0


def _begin(link: Link, wifi: Wifi, index: int) -> None:
    radio = wifi.radios[index]
    lane = _next_lane(link, wifi) if index == ACCESS_POINT else wifi.upward[index - 1]
    airtime_ps = _aggregate(link, wifi, lane)
    if lane.batch_frames == 0:
        _note_if_idle(wifi, index)
        return
    radio.lane, radio.end_ps = lane, link.now_ps + airtime_ps
    if index == ACCESS_POINT:
        wifi.service = lane.service
        lane.service += airtime_ps if wifi.airtime_fair else 1


def _note_if_idle(wifi: Wifi, index: int) -> None:
    lanes = wifi.downward if index == ACCESS_POINT else wifi.upward
    for group in range(lanes.tail) if index == ACCESS_POINT else range(index - 1, index):
        if _lanes.has_frames(lanes[group]):
            return
    wifi.radios[index].ready_ps = NEVER


def _next_lane(link: Link, wifi: Wifi) -> Lane:
    chosen, least = wifi.downward[0], NEVER
    for index in range(wifi.downward.tail):
        lane = wifi.downward[index]
        if _lanes.has_frames(lane):
            if _takes_turns(link, wifi):
                order = lane.service
            elif lane.frames.head < lane.frames.tail:
                order = lane.frames[lane.frames.head].packet.stamp
            else:
                order = lane.first.stamp
            if order < least:
                chosen, least = lane, order
    return chosen


def _mbps(link: Link, lane: Lane) -> float:
    """A link whose rate varies scales that of each station."""
    if link.rate_steps.tail == 0:
        return lane.phy_mbps
    return lane.phy_mbps * varying_rate.step_at(link, link.now_ps).bytes_per_ps * link.ps_per_byte


def _aggregate(link: Link, wifi: Wifi, lane: Lane) -> int:
    """Gathers the frames that must be sent again, and then new ones. Returns their airtime."""
    frames, mbps, total_bytes, size_bytes = lane.frames, _mbps(link, lane), 0, 0
    in_time_bytes = (1000 * wifi.max_aggregate_ms - wifi.preamble_us) * mbps / 8
    most_bytes = min(float(wifi.max_aggregate_bytes), in_time_bytes)
    lane.batch_end, lane.batch_frames = frames.head, 0
    while lane.batch_end - frames.head < wifi.max_aggregate_frames:
        if lane.batch_end == frames.tail:
            has_room = lane.batch_frames == 0 or total_bytes + size_bytes <= most_bytes
            if not (has_room and lane.waiting_pkts > 0 and _draw_frame(lane)):
                break
        frame = frames[lane.batch_end]
        if frame.packet and not frame.is_received:
            size_bytes = frame_bytes(frame.packet.payload_bytes, wifi.max_aggregate_bytes > 0)
            if lane.batch_frames > 0 and total_bytes + size_bytes > most_bytes:
                break
            total_bytes, lane.batch_frames = total_bytes + size_bytes, lane.batch_frames + 1
        lane.batch_end += 1
    return _airtime_ps(wifi, total_bytes, mbps)


def _airtime_ps(wifi: Wifi, size_bytes: int, mbps: float) -> int:
    return int(wifi.preamble_us * MICROSECOND) + symbols_ps(size_bytes, mbps)


def _draw_frame(lane: Lane) -> bool:
    packet, link = _lanes.take(lane), lane.link
    if not packet:
        return False
    frame = append(lane.frames)
    frame.packet, frame.attempts, frame.is_received = packet, 0, False
    if link.is_measured:
        count_wait(link, packet, link.now_ps - packet.stamp)
    if link.net.tracing:
        trace.note_link(link, DEQUEUE, packet, link.now_ps)
    return True


def _finish(link: Link, wifi: Wifi, radio: Radio, has_collided: bool) -> None:
    """Decides each frame's fate. The receiver passes one on when it has all those before it."""
    lane, frames, sent_bytes, is_answered = radio.lane, radio.lane.frames, 0, False
    mbps = _mbps(link, lane)
    for index in range(frames.head, lane.batch_end):
        frame = frames[index]
        if frame.is_received or not frame.packet:
            continue
        sent_bytes += frame_bytes(frame.packet.payload_bytes, wifi.max_aggregate_bytes > 0)
        lane.link.free_ps = link.now_ps + _airtime_ps(wifi, sent_bytes, mbps)
        is_damaged = wifi.frame_loss > 0 and uniform(link.medium_stream) < wifi.frame_loss
        frame.is_received, frame.attempts = not (has_collided or is_damaged), frame.attempts + 1
        is_answered |= frame.is_received
        if not frame.is_received and frame.attempts >= wifi.max_attempts:
            drop(lane.link, frame.packet, lane.link.free_ps)
            frame.packet = NULL
        _pass_on(lane)
    radio.deaf_slots = 0
    if has_collided:
        radio.deaf_slots = max(
            -((wifi.busy_until_ps - radio.end_ps - ACK_TIMEOUT_PS) // SLOT_PS), 0
        )
    else:
        wifi.busy_until_ps += answer_ps(lane.batch_frames, mbps)
    radio.failures = 0 if is_answered else (radio.failures + 1) % wifi.max_attempts
    radio.lane = NULL
    _draw_backoff(link, radio)


def _pass_on(lane: Lane) -> None:
    frames = lane.frames
    while frames.head < frames.tail:
        frame = frames[frames.head]
        if frame.packet and not frame.is_received:
            return
        frames.head += 1
        if frame.packet:
            leave(lane.link, frame.packet)
