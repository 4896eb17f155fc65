"""Packets in motion between stages.

Packets enter a calendar queue in any order, and are sorted one round's worth at a time. They are
spread over the round, so dealing them into buckets of time leaves little to do. The cost of a
packet is constant, however many flows and RTTs there are.
"""

from cc_core.jit.memory import make_room, open_ring, swap
from cc_core.jit.primitives import (
    at,
    bit_length,
    choose,
    fill_bytes,
    hot_loop,
    inline,
    item_bytes,
    outline,
    unlikely,
)
from cc_core.jit.records import NULL, Arena, Ring
from cc_core.packet.events import heap
from cc_core.packet.events.state import LOOK_AHEAD, CalendarQueue, Event, Inbox
from cc_core.packet.network.state import Packet
from cc_core.units import NEVER

FEW_PACKETS = 12  # These need no buckets.
# What a packet's time in a heap costs
DEALS_PER_HEAP_VISIT, MOVES_PER_HEAP_VISIT = 4, 32


@inline
def open_calendar(calendar: CalendarQueue, arena: Arena) -> None:
    open_ring(calendar.events, arena)
    open_ring(calendar.spare, arena)
    open_ring(calendar.buckets, arena)
    open_ring(calendar.far, arena)
    calendar.capacity = calendar.ordered_end = calendar.wasted = 0


@inline
def schedule(calendar: CalendarQueue, due_ps: int, packet: Packet) -> None:
    """The caller has set the packet's stamp and rank, which break ties."""
    expect(calendar, 1)
    heap.fill(at(calendar.events, calendar.events.tail), due_ps, packet)
    calendar.events.tail += 1


@inline
def expect(calendar: CalendarQueue, count: int) -> None:
    if calendar.events.tail + count > calendar.capacity:
        _widen(calendar, count)


@outline
def _widen(calendar: CalendarQueue, count: int) -> None:
    make_room(calendar.events, count + LOOK_AHEAD)
    calendar.capacity = calendar.events.mask + 1 - LOOK_AHEAD


@inline
def forget_before(calendar: CalendarQueue, index: int) -> None:
    """Discards events before index. The rest move to the front unless they outnumber those."""
    events = calendar.events
    if index < events.tail - index:
        events.head = index
        return
    for slot in range(events.tail - index):
        heap.fill(at(events, slot), at(events, index + slot).key, at(events, index + slot).packet)
    events.head, events.tail = 0, events.tail - index
    calendar.ordered_end -= index


@inline
def post(inbox: Inbox, due_ps: int, packet: Packet) -> bool:
    """Returns whether the inbox was empty."""
    packet.stamp, packet.next = due_ps, NULL
    was_empty = not inbox.first
    if was_empty:
        inbox.first = packet
    else:
        inbox.last.next = packet
    inbox.last = packet
    return was_empty


@inline
def collect(inbox: Inbox) -> Packet:
    packet = inbox.first
    inbox.first = packet.next
    return packet


@inline
def first_due_ps(calendar: CalendarQueue) -> int:
    events, due_ps = calendar.events, calendar.far[0].key if calendar.far.tail > 0 else NEVER
    if events.head < events.tail:
        due_ps = min(due_ps, at(events, events.head).key)
    for index in range(calendar.ordered_end, events.tail):
        due_ps = min(due_ps, at(events, index).key)
    return due_ps


@inline
def sort_due(calendar: CalendarQueue, from_ps: int, horizon_ps: int) -> None:
    """Puts what is due before the horizon at the front, in order. None is due before from_ps."""
    if calendar.far.tail > 0:
        _recall(calendar, horizon_ps)
    if not _is_in_order(calendar):
        _sort(calendar, from_ps, horizon_ps)


@hot_loop
def _is_in_order(calendar: CalendarQueue) -> bool:
    events = calendar.events
    for index in range(max(calendar.ordered_end, events.head + 1), events.tail):
        if unlikely(at(events, index).key <= at(events, index - 1).key):
            return False
    calendar.ordered_end = events.tail
    return True


@inline
def end_of_due(calendar: CalendarQueue, horizon_ps: int) -> int:
    """Searches from the end, as nearly all events are usually due. Call sort_due first."""
    low, high = calendar.events.head, calendar.ordered_end
    step = 1
    while high - step >= low and at(calendar.events, high - step).key >= horizon_ps:
        high, step = high - step, 2 * step
    low = max(low, high - step + 1)
    while low < high:
        middle = (low + high) >> 1
        is_due = at(calendar.events, middle).key < horizon_ps
        low, high = (middle + 1, high) if is_due else (low, middle)
    return low


@outline
def _recall(calendar: CalendarQueue, horizon_ps: int) -> None:
    while calendar.far.tail > 0 and calendar.far[0].key < horizon_ps:
        schedule(calendar, calendar.far[0].key, calendar.far[0].packet)
        heap.drop_first(calendar.far)


@hot_loop
def _sort(calendar: CalendarQueue, from_ps: int, horizon_ps: int) -> None:
    events = calendar.events
    if events.tail <= FEW_PACKETS and events.head == 0:
        _tidy(events, events.tail)
        calendar.ordered_end = events.tail
        return
    due = _deal(calendar, from_ps, horizon_ps)
    if not _tidy(events, due):
        _sort_by_heap(events, due, calendar.spare)
    waiting = events.tail - due
    calendar.wasted = max(calendar.wasted + waiting - DEALS_PER_HEAP_VISIT * due, 0)
    if calendar.wasted > DEALS_PER_HEAP_VISIT * waiting:
        _put_away(calendar, due)
    calendar.ordered_end = due


@inline
def _deal(calendar: CalendarQueue, from_ps: int, horizon_ps: int) -> int:
    """Does a counting sort, with all that is not due in the last bucket. Returns the due count."""
    events, dealt, buckets = calendar.events, calendar.spare, calendar.buckets
    count = events.tail - events.head
    width_ps = max((horizon_ps - from_ps) // count, 1)
    shift = bit_length(width_ps) - 1  # One or two buckets for each packet
    last = ((horizon_ps - from_ps) >> shift) + 1
    dealt.head = dealt.tail = 0
    make_room(dealt, count + LOOK_AHEAD)
    make_room(buckets, last + 1)
    fill_bytes(buckets.address, 0, (last + 1) * item_bytes(buckets))
    for index in range(events.head, events.tail):
        key = at(events, index).key
        at(buckets, choose(key < horizon_ps, (key - from_ps) >> shift, last)).count += 1
    earlier = 0
    for bucket in range(last + 1):
        at(buckets, bucket).count, earlier = earlier, earlier + at(buckets, bucket).count
    due = at(buckets, last).count
    for index in range(events.head, events.tail):
        key = at(events, index).key
        slot = at(buckets, choose(key < horizon_ps, (key - from_ps) >> shift, last))
        heap.fill(at(dealt, slot.count), key, at(events, index).packet)
        slot.count += 1
    dealt.tail = count
    swap(events, dealt)
    calendar.capacity = events.mask + 1 - LOOK_AHEAD
    return due


@inline
def _tidy(events: Ring[Event], count: int) -> bool:
    """Does an insertion sort, but gives up and returns False if a bucket is too crowded."""
    moves_left, index = MOVES_PER_HEAP_VISIT * count, 1
    while index < count:
        if not unlikely(at(events, index).key <= at(events, index - 1).key):
            index += 1
            continue
        key, packet, slot = at(events, index).key, at(events, index).packet, index
        while slot > 0 and not heap.precedes(at(events, slot - 1), key, packet):
            heap.fill(at(events, slot), at(events, slot - 1).key, at(events, slot - 1).packet)
            slot -= 1
        heap.fill(at(events, slot), key, packet)
        moves_left, index = moves_left - (index - slot), index + 1
        if moves_left < 0:
            return False
    return True


@outline
def _sort_by_heap(events: Ring[Event], count: int, pile: Ring[Event]) -> None:
    pile.head = pile.tail = 0
    for index in range(count):
        heap.push(pile, at(events, index).key, at(events, index).packet)
    for index in range(count):
        heap.fill(at(events, index), pile[0].key, pile[0].packet)
        heap.drop_first(pile)


@outline
def _put_away(calendar: CalendarQueue, due: int) -> None:
    """Moves events that are not due to the far heap, so short rounds do not sort them again."""
    for index in range(due, calendar.events.tail):
        heap.push(calendar.far, at(calendar.events, index).key, at(calendar.events, index).packet)
    calendar.events.tail, calendar.wasted = due, 0
