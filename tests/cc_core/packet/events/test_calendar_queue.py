"""Calendar queues and timer trees against a plain sort, with the JIT off."""

from hypothesis import example, given
from hypothesis import strategies as st

from cc_core.jit.memory import release
from cc_core.jit.records import Arena
from cc_core.packet.events import calendar_queue, timer_tree
from cc_core.packet.events.state import CalendarQueue, TimerTree
from cc_core.packet.network.state import Packet
from cc_core.packet.sender.state import Flow
from cc_core.packet.setup.state import Group
from cc_core.units import NEVER
from sweeps import simulate

delays = st.one_of(st.integers(0, 5), st.integers(0, 1000), st.integers(0, 10**6))
arrivals = st.lists(st.tuples(delays, st.integers(0, 1), st.integers(0, 2)), max_size=60)


@given(st.lists(st.tuples(arrivals, st.integers(1, 2000)), max_size=25))
@example([([(0, k % 2, 2 - k // 100) for k in range(300)], 1000)])  # All in one bucket
@example([([(900 - k, 0, 0) for k in range(50)], 1), *[([], 30)] * 20])  # Through the far heap
@example([([(k // 2, 0, 0) for k in range(200)] + [(5, 1, 0), (5, 0, 0), (0, 0, 1)], 900)])  # Late
def test_a_lane_gives_its_packets_by_time_then_group_stamp_and_rank(rounds):
    arena, calendar, groups = Arena(), CalendarQueue(), [Group(index=0), Group(index=1)]
    flows, packets, waiting, now_ps = [Flow(), Flow()], [], [], 0
    flows[0].group, flows[1].group = groups
    calendar_queue.open_calendar(calendar, arena)
    for sent, span_ps in [*rounds, ([], 10**7)]:
        for delay_ps, group, stamp in sent:
            packets.append(Packet(stamp=stamp, rank=len(packets)))
            packets[-1].flow = flows[group]
            calendar_queue.schedule(calendar, now_ps + delay_ps, packets[-1])
            waiting.append((now_ps + delay_ps, group, stamp, packets[-1].rank))
        assert calendar_queue.first_due_ps(calendar) == min([NEVER, *(each[0] for each in waiting)])
        calendar_queue.sort_due(calendar, now_ps, now_ps := now_ps + span_ps)
        end = calendar_queue.end_of_due(calendar, now_ps)
        taken = [calendar.events[index].packet.rank for index in range(calendar.events.head, end)]
        assert taken == [each[3] for each in sorted(waiting) if each[0] < now_ps]
        calendar_queue.forget_before(calendar, end)
        waiting = [each for each in waiting if each[0] >= now_ps]
    release(arena)


@given(st.sampled_from([1, 2, 8, 9, 64, 65, 600]), st.data())
def test_an_agenda_gathers_just_what_is_due(count, data):
    arena, timers_due, due_ps = Arena(), TimerTree(), [NEVER] * count
    timer_tree.open_timer_tree(timers_due, arena, count)
    wishes = st.lists(st.tuples(st.integers(0, count - 1), st.integers(0, 100)), max_size=30)
    for horizon_ps in (20, 50, 90):
        for index, time_ps in data.draw(wishes):
            timer_tree.schedule_by(timers_due, index, time_ps)
            due_ps[index] = min(due_ps[index], time_ps)
        found = [
            timer_tree.gathered(timers_due, k)
            for k in range(timer_tree.gather(timers_due, horizon_ps))
        ]
        assert found == [index for index in range(count) if due_ps[index] < horizon_ps]
        for index in found:
            due_ps[index] = horizon_ps + index
            timer_tree.postpone(timers_due, index, due_ps[index])
        timer_tree.settle(timers_due)
        assert timer_tree.earliest_ps(timers_due) == min(due_ps)
    release(arena)


def test_flows_that_start_together_reach_the_link_in_the_order_of_their_numbers():
    flows = {name: {"count": 25} for name in "ab"}
    keys = {"flows": flows, "iw_segs": 30, "queue_pkts": 2000, "duration_s": 0.07, "jitter_ms": 0}
    trace = simulate(keys | {"trace": True}).trace
    for event in ("enqueue", "dequeue"):
        rows = trace.filter(event=event, is_ack=False).select("segment", "flow").rows()
        assert rows == [(segment, flow) for segment in range(30) for flow in range(50)]
