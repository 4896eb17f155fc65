"""Lets a run choose its warm-up and its end afterwards, which spares steady=true a second run.

At each moment that might be chosen, the run notes its counts so far. Those of the chosen span are
then the differences between two bookmarks, in place of what totals.py reads at its two ends.
"""

from cc_core.jit.memory import append
from cc_core.jit.primitives import (
    address_of,
    at,
    copy_bytes,
    fill_bytes,
    hot_loop,
    inline,
    item_bytes,
    outline,
)
from cc_core.packet.measure.state import Bookmark, FlowBookmark
from cc_core.packet.measure.totals import count_unoffered, wait_ahead_ps
from cc_core.packet.network.link import integrate_held
from cc_core.packet.network.state import Link
from cc_core.packet.sender.state import Flow
from cc_core.packet.setup.state import Network
from cc_core.results.delay_bins import BINS_AT_ONCE
from cc_core.units import NEVER

TALLY_BYTES = FlowBookmark.layout["next_seq"].offset


@outline
def take(net: Network) -> None:
    bookmarks, link, now_ps = net.bookmarks, net.links[net.bottleneck], net.bookmarks.due_ps
    count_unoffered(net, 1)  # Into Readings.offered_segs, which _bookmark_flow takes and clears
    for index in range(net.flows.tail):
        _bookmark_flow(append(bookmarks.flows), net.flows[index].flow)
    _move_bins(net, link)
    _move_bins(net, net.links[net.bottleneck + 1])
    integrate_held(link, now_ps)
    bookmark, tally = append(bookmarks.links), link.tally
    bookmark.arrivals, bookmark.drops, bookmark.marks = tally.arrivals, tally.drops, tally.marks
    bookmark.busy_ps, bookmark.waited_ps, bookmark.held_area = (
        tally.busy_ps,
        tally.waited_ps,
        tally.held_area,
    )
    bookmark.busy_ahead_ps = max(link.free_ps - now_ps, 0)
    bookmark.wait_ahead_ps = wait_ahead_ps(link, now_ps)
    bookmark.windows, bookmark.bins_end = net.progress.windows.tail, bookmarks.bins.tail
    is_last = bookmarks.links.tail == bookmarks.moments_ps.tail
    bookmarks.due_ps = NEVER if is_last else bookmarks.moments_ps[bookmarks.links.tail].value


@inline
def _bookmark_flow(bookmark: FlowBookmark, flow: Flow) -> None:
    copy_bytes(address_of(bookmark.tally), address_of(flow.tally), TALLY_BYTES)
    bookmark.next_seq, bookmark.held_bytes = flow.receiver.next_seq, flow.receiver.held_bytes
    bookmark.needless, bookmark.unoffered_segs = flow.receiver.needless, flow.readings.offered_segs
    flow.tally.burst_max_segs = flow.readings.offered_segs = 0


@hot_loop
def _move_bins(net: Network, link: Link) -> None:
    counts = link.tally.delay_counts
    for first in range(0, counts.tail, BINS_AT_ONCE):
        any_count = 0
        for step in range(BINS_AT_ONCE):
            any_count |= at(counts, first + step).value
        if any_count:
            for index in range(first, first + BINS_AT_ONCE):
                # Each is written, and kept only if it counts, since a branch would be a toss-up.
                moved, count = append(net.bookmarks.bins), at(counts, index).value
                moved.link, moved.index, moved.count = link.index, index, count
                net.bookmarks.bins.tail -= count == 0
                at(counts, index).value = 0


@outline
def measure_span(net: Network) -> None:
    """Leaves the counts as a run from warmup_ps to duration_ps would. Both must have a bookmark."""
    bookmarks, first, last = (
        net.bookmarks,
        _bookmark_at(net, net.warmup_ps),
        _bookmark_at(net, net.duration_ps),
    )
    for index in range(net.flows.tail):
        flow = net.flows[index].flow
        _measure_flow(flow, _bookmark_of(net, first, index), _bookmark_of(net, last, index))
        flow.tally.burst_max_segs = 0
        for number in range(first + 1, last + 1):
            longest_segs = _bookmark_of(net, number, index).tally.burst_max_segs
            flow.tally.burst_max_segs = max(flow.tally.burst_max_segs, longest_segs)
    _measure_link(net.links[net.bottleneck], bookmarks.links[first], bookmarks.links[last])
    for index in (net.bottleneck, net.bottleneck + 1):
        counts = net.links[index].tally.delay_counts
        fill_bytes(counts.address, 0, counts.tail * item_bytes(counts))
    for index in range(bookmarks.links[first].bins_end, bookmarks.links[last].bins_end):
        moved = bookmarks.bins[index]
        net.links[moved.link].tally.delay_counts[moved.index].value += moved.count
    net.progress.windows.tail = bookmarks.links[last].windows


@inline
def _bookmark_at(net: Network, time_ps: int) -> int:
    for number in range(net.bookmarks.links.tail):
        if net.bookmarks.moments_ps[number].value == time_ps:
            return number
    raise IndexError("the chosen span has no bookmark")


@inline
def _bookmark_of(net: Network, number: int, flow_index: int) -> FlowBookmark:
    return net.bookmarks.flows[number * net.flows.tail + flow_index]


@inline
def _measure_flow(flow: Flow, first: FlowBookmark, last: FlowBookmark) -> None:
    readings, tally, before, after = flow.readings, flow.tally, first.tally, last.tally
    readings.warmup_bytes, readings.final_bytes = first.next_seq, last.next_seq
    readings.warmup_held_bytes, readings.final_held_bytes = first.held_bytes, last.held_bytes
    readings.warmup_needless, readings.final_needless = first.needless, last.needless
    readings.offered_segs = first.unoffered_segs - last.unoffered_segs
    tally.segments_sent = after.segments_sent - before.segments_sent
    tally.bursts = after.bursts - before.bursts
    tally.rtt_sum_ps = after.rtt_sum_ps - before.rtt_sum_ps
    tally.rtt_samples = after.rtt_samples - before.rtt_samples
    tally.host_wait_ticks = after.host_wait_ticks - before.host_wait_ticks
    tally.retransmits = after.retransmits - before.retransmits
    tally.drops = after.drops - before.drops
    tally.timeouts = after.timeouts - before.timeouts
    tally.recoveries = after.recoveries - before.recoveries


@inline
def _measure_link(link: Link, first: Bookmark, last: Bookmark) -> None:
    tally = link.tally
    tally.arrivals, tally.drops = last.arrivals - first.arrivals, last.drops - first.drops
    tally.marks, tally.busy_ps = last.marks - first.marks, last.busy_ps - first.busy_ps
    tally.waited_ps = last.waited_ps - first.waited_ps
    tally.held_area = last.held_area - first.held_area
    tally.carried_busy_ps = first.busy_ahead_ps - last.busy_ahead_ps
    tally.carried_wait_ps, tally.spilled_wait_ps = first.wait_ahead_ps, last.wait_ahead_ps
