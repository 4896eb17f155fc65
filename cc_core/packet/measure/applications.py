"""What applications see: the times of messages and of frames, and how well a video plays."""

from cc_core.jit.primitives import inline, outline
from cc_core.packet.sender.state import Flow
from cc_core.packet.setup.state import Group, Network
from cc_core.results.histogram import quantile_ms, total
from cc_core.results.rows import FlowRow, ratio
from cc_core.units import MILLISECOND, SECONDS_PER_PS


@outline
def write(net: Network, flow: Flow, row: FlowRow) -> None:
    group, tally = flow.group, flow.app_tally
    median_ms, tail_ms = quantile_ms(tally.delays, 0.5), quantile_ms(tally.delays, 0.99)
    if group.is_call:
        row.frame_delay_p50_ms, row.frame_delay_p99_ms = median_ms, tail_ms
        row.late_frame_share = ratio(tally.frames - tally.timely_frames, tally.frames)
    elif group.streams_video:
        _write_video(net, flow, row)
    else:
        row.message_p50_s, row.message_p99_s = median_ms / 1000, tail_ms / 1000
        row.timed_messages = total(tally.delays)
        row.overdue_messages = _overdue(net, flow, median_ms if median_ms > 0 else 0.0)


@inline
def _overdue(net: Network, flow: Flow, median_ms: float) -> int:
    """Counts the messages that are older than the median time, and have yet to be delivered."""
    group, data = flow.group, flow.data
    until_ps = min(net.duration_ps - int(median_ms * MILLISECOND), _stop_ps(flow))
    written = -((data.start_ps - until_ps) // group.write_interval_ps)
    written = min(written, group.most_messages, -(-data.size_bytes // group.write_bytes))
    return max(written - flow.app_tally.messages, 0)


@inline
def _write_video(net: Network, flow: Flow, row: FlowRow) -> None:
    tally, end_ps = flow.app_tally, _stop_ps(flow)
    row.video_mbps = ratio(tally.chunks_mbps, tally.chunks)
    if tally.playing_ps > 0:
        row.startup_s = (tally.playing_ps - flow.data.began_ps) * SECONDS_PER_PS
        stalled_ps = tally.stalled_ps + max(end_ps - max(tally.dry_ps, net.warmup_ps), 0)
        row.stall_share = ratio(stalled_ps, end_ps - max(tally.playing_ps, net.warmup_ps))
    elif max(flow.data.start_ps, net.warmup_ps) < end_ps:
        row.stall_share = 1.0


@inline
def _stop_ps(flow: Flow) -> int:
    draws, duration_ps = flow.group.draws, flow.group.net.duration_ps
    return duration_ps if draws.gap_ps > 0 else min(draws.until_ps, duration_ps)


@outline
def write_group(net: Network, group: Group, first_row: int) -> None:
    """Gives each of a group's rows the percentiles of all its messages or frames together."""
    tally = group.app_tally
    median_ms, tail_ms = quantile_ms(tally.delays, 0.5), quantile_ms(tally.delays, 0.99)
    for index in range(first_row, first_row + group.draws.count):
        row = net.results.flows[index]
        if group.is_call:
            row.group_frame_delay_p50_ms, row.group_frame_delay_p99_ms = median_ms, tail_ms
        else:
            row.group_message_p50_s, row.group_message_p99_s = median_ms / 1000, tail_ms / 1000
            row.group_round_completion_s = ratio(tally.rounds_ps * SECONDS_PER_PS, tally.rounds)
