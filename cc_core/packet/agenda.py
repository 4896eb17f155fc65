"""A stage's agenda: a binary heap of its lanes and timers, by when each is next due."""

from cc_core.native.memory import append
from cc_core.native.primitives import inline, outline
from cc_core.native.records import Ring
from cc_core.packet.state import Appointment, Network, Source, Stage
from cc_core.packet.units import NEVER


@outline
def enrol(net: Network, stage: Stage, source: Source, kind: int) -> None:
    net.sources += 1
    source.rank = net.sources
    source.kind = kind
    source.stage = stage
    source.due_ps = NEVER
    append(stage.agenda)
    if stage.agenda.tail == 1:
        stage.agenda[1].due_ps = stage.agenda[2].due_ps = NEVER
    _place(stage.agenda, stage.agenda.tail - 1, source, NEVER)


@inline
def wake_by(source: Source, due_ps: int) -> None:
    """Timers are lazy: a later deadline costs nothing now, and is found when the old one passes."""
    if due_ps < source.due_ps:
        _bring_forward(source, due_ps)


@outline
def _bring_forward(source: Source, due_ps: int) -> None:
    stage, slot = source.stage, source.slot
    stage.limit_ps = min(stage.limit_ps, due_ps)
    source.due_ps = due_ps
    while slot > 0:
        parent = stage.agenda[(slot - 1) >> 1]
        if _precedes(parent, due_ps, source):
            break
        _place(stage.agenda, slot, parent.source, parent.due_ps)
        slot = (slot - 1) >> 1
    _place(stage.agenda, slot, source, due_ps)


@inline
def postpone(source: Source, due_ps: int) -> None:
    agenda, slot = source.stage.agenda, source.slot
    source.due_ps = due_ps
    while True:
        child = 2 * slot + 1
        if child >= agenda.tail:
            break
        if child + 1 < agenda.tail:
            left = agenda[child]
            child += _precedes(agenda[child + 1], left.due_ps, left.source)
        earliest = agenda[child]
        if not _precedes(earliest, due_ps, source):
            break
        _place(agenda, slot, earliest.source, earliest.due_ps)
        slot = child
    _place(agenda, slot, source, due_ps)


@inline
def runner_up_ps(stage: Stage) -> int:
    """When the first source but one is due. Unused slots are never due."""
    return min(stage.agenda[1].due_ps, stage.agenda[2].due_ps)


@inline
def _precedes(entry: Appointment, due_ps: int, source: Source) -> bool:
    if entry.due_ps == due_ps:
        return entry.source.rank < source.rank
    return entry.due_ps < due_ps


@inline
def _place(agenda: Ring[Appointment], slot: int, source: Source, due_ps: int) -> None:
    entry = agenda[slot]
    entry.due_ps = due_ps
    entry.source = source
    source.slot = slot
