"""A timer tree finds all that is due before a horizon, in order of index rather than of time.

Each node holds the earliest time of its eight children, one cache line.
"""

from cc_core.jit.memory import make_table
from cc_core.jit.primitives import at, hot_loop, inline, outline, unlikely
from cc_core.jit.records import Arena
from cc_core.packet.events.state import Timer, TimerTree
from cc_core.units import NEVER

ROOT = 1
LEVEL_SHIFT, CHILDREN = 3, 8


@inline
def wake_by(timer: Timer, due_ps: int) -> None:
    """Timers are lazy: a later deadline costs nothing now, and is found when the old one passes."""
    if unlikely(due_ps < timer.due_ps):
        timer.due_ps = due_ps


@outline
def open_timer_tree(tree: TimerTree, arena: Arena, count: int) -> None:
    first = ROOT
    while first < count:
        first *= CHILDREN
    tree.first_leaf = first
    make_table(tree.nodes, arena, first + count + CHILDREN)
    make_table(tree.found, arena, 2 * count + 2 * CHILDREN)
    while first >= ROOT:
        count = (count + CHILDREN - 1) >> LEVEL_SHIFT
        for node in range(first, first + max(count, 1) * CHILDREN):
            tree.nodes[node].value = NEVER
        first >>= LEVEL_SHIFT


@inline
def earliest_ps(tree: TimerTree) -> int:
    return tree.nodes[ROOT].value


@inline
def schedule_by(tree: TimerTree, index: int, due_ps: int) -> None:
    node = tree.first_leaf + index
    while due_ps < at(tree.nodes, node).value:  # The node before the root stays at 0.
        at(tree.nodes, node).value = due_ps
        node >>= LEVEL_SHIFT


@hot_loop
def gather(tree: TimerTree, horizon_ps: int) -> int:
    """Returns how many timers are due. The caller postpones each, then settles the tree."""
    nodes, found, index = tree.nodes, tree.found, 0
    found[0].value, end = ROOT, int(earliest_ps(tree) < horizon_ps)
    while index < end and found[index].value < tree.first_leaf:
        first = found[index].value << LEVEL_SHIFT
        for child in range(CHILDREN):
            at(found, end).value = first + child
            end += at(nodes, first + child).value < horizon_ps
        index += 1
    tree.first_found_leaf = index
    return end - index


@inline
def gathered(tree: TimerTree, index: int) -> int:
    return tree.found[tree.first_found_leaf + index].value - tree.first_leaf


@inline
def postpone(tree: TimerTree, index: int, due_ps: int) -> None:
    tree.nodes[tree.first_leaf + index].value = due_ps


@hot_loop
def settle(tree: TimerTree) -> None:
    for index in range(tree.first_found_leaf - 1, -1, -1):
        node, due_ps = tree.found[index].value, NEVER
        for child in range(CHILDREN):
            due_ps = min(due_ps, at(tree.nodes, (node << LEVEL_SHIFT) + child).value)
        tree.nodes[node].value = due_ps
