"""Packets in motion between stages.

Packets enter a calendar queue in any order, and are sorted one round's worth at a time. They are
spread over the round, so dealing them into buckets of time leaves little to do. The cost of a
packet is constant, however many flows and RTTs there are.
"""

from cc_core.jit.memory import make_room, open_ring, swap
from cc_core.jit.primitives import (
    address_of,
    at,
    bit_length,
    choose,
    copy_bytes,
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
MOVES_PER_DEAL, COPIES_PER_MOVE = 2, 8
NEAR_PLACES = 12  # An event that is further from its place gets there by a search and a copy.
ROUNDS_TO_DEAL = 32  # After an insertion sort has failed, before one is tried again
BEFORE_ALL = -1


@inline
def open_calendar(calendar: CalendarQueue, arena: Arena) -> None:
    open_ring(calendar.events, arena)
    open_ring(calendar.spare, arena)
    open_ring(calendar.buckets, arena)
    open_ring(calendar.far, arena)
    calendar.capacity = calendar.ordered_end = calendar.wasted = calendar.rounds_to_deal = 0


@inline
def schedule(calendar: CalendarQueue, due_ps: int, packet: Packet) -> None:
    """The caller has set the packet's stamp and rank, which break ties."""
    expect(calendar, 1)
    schedule_expected(calendar, due_ps, packet)


@inline
def schedule_expected(calendar: CalendarQueue, due_ps: int, packet: Packet) -> None:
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
    events = calendar.events
    first = max(calendar.ordered_end, events.head + 1)
    if first < events.tail:
        first = _first_disorder(events, first)
    if first >= events.tail:
        calendar.ordered_end = events.tail
    else:
        _sort(calendar, first, from_ps, horizon_ps)


@inline
def _first_disorder(events: Ring[Event], index: int) -> int:
    """Returns the first index from this one whose event is no later than the one before it."""
    at(events, events.tail).key = BEFORE_ALL  # It ends the search.
    while True:
        for step in range(4):
            if unlikely(at(events, index + step).key <= at(events, index + step - 1).key):
                return index + step
        index += 4


@inline
def end_of_due(calendar: CalendarQueue, horizon_ps: int) -> int:
    """Searches from the end, as nearly all events are usually due. Call sort_due first."""
    low, high = calendar.events.head, calendar.ordered_end
    step = 1
    while high - step >= low and at(calendar.events, high - step).key >= horizon_ps:
        high, step = high - step, 2 * step
    return _first_from(calendar.events, max(low, high - step + 1), high, horizon_ps)


@inline
def _first_from(events: Ring[Event], low: int, high: int, key: int) -> int:
    """Returns the first index from low up to high whose event is not before key."""
    while low < high:
        middle = (low + high) >> 1
        is_before = at(events, middle).key < key
        low, high = choose(is_before, middle + 1, low), choose(is_before, high, middle)
    return low


@outline
def _recall(calendar: CalendarQueue, horizon_ps: int) -> None:
    while calendar.far.tail > 0 and calendar.far[0].key < horizon_ps:
        schedule(calendar, calendar.far[0].key, calendar.far[0].packet)
        heap.drop_first(calendar.far)


@hot_loop
def _sort(calendar: CalendarQueue, first: int, from_ps: int, horizon_ps: int) -> None:
    """What comes from a link is mostly near its place already, and then needs no buckets."""
    events, count = calendar.events, calendar.events.tail - calendar.events.head
    calendar.rounds_to_deal -= 1
    if count <= FEW_PACKETS or calendar.rounds_to_deal < 0:
        if _tidy(events, first, events.tail, FEW_PACKETS**2 + MOVES_PER_DEAL * count):
            calendar.ordered_end = events.tail
            return
        calendar.rounds_to_deal = ROUNDS_TO_DEAL
    due = _deal(calendar, from_ps, horizon_ps)
    if not _tidy(events, 1, due, MOVES_PER_HEAP_VISIT * due):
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


@hot_loop
def _tidy(events: Ring[Event], index: int, end: int, moves_left: int) -> bool:
    """Does an insertion sort from index on, but gives up and returns False if that takes long."""
    while index < end:
        index = _first_disorder(events, index)
        if index >= end:
            break
        key, packet, slot = at(events, index).key, at(events, index).packet, index
        if index - events.head > NEAR_PLACES and at(events, index - NEAR_PLACES).key > key:
            slot = _make_way(events, index, key)
            moves_left -= NEAR_PLACES + (index - slot) // COPIES_PER_MOVE
        while slot > events.head and not heap.precedes(at(events, slot - 1), key, packet):
            heap.fill(at(events, slot), at(events, slot - 1).key, at(events, slot - 1).packet)
            slot, moves_left = slot - 1, moves_left - 1
        heap.fill(at(events, slot), key, packet)
        index += 1
        if moves_left < 0:
            return False
    return True


@inline
def _make_way(events: Ring[Event], index: int, key: int) -> int:
    """Moves the events before index that are later than key up by one, and returns the gap."""
    slot = _first_from(events, events.head, index, key + 1)
    address, size_bytes = address_of(at(events, slot)), item_bytes(events)
    copy_bytes(address + size_bytes, address, (index - slot) * size_bytes)
    return slot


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
