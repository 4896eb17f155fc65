"""The specialised copies of the loops: the same results, and compiled only when it pays."""

import ast
from pathlib import Path
from types import SimpleNamespace

import pytest

from cc_core.jit import specialiser
from cc_core.packet import registry, specialising
from cc_core.packet.setup import patterns
from cc_core.packet.setup.kinds import _kind, expected_segments
from cc_core.packet.setup.state import Network
from cc_core.runtime import watchdog
from sweeps import RunError, simulate
from sweeps.config.expansion import sweep_spec
from sweeps.config.reading.overrides import Overrides
from tests.support.commands import ccsweep

pytestmark = pytest.mark.skipif(not specialising.IS_SUPPORTED, reason="only general loops run here")
LOSSY = {"count": 3, "rtt_ms": 20, "duration_s": 12, "loss": 0.01, "reorder": 0.01}


@pytest.fixture(autouse=True)
def fresh_kinds(monkeypatch):
    """Each test's scenarios start without copies, and leave none to other tests."""
    monkeypatch.setattr(specialising, "_compiled", set())
    caches = (_kind, patterns._group, patterns._link)
    for each in caches:
        each.cache_clear()
    yield
    for each in caches:
        each.cache_clear()


def outcome(keys):
    result = simulate(keys)
    return result.summary, result.flows.to_dicts()


def scenario_of(keys):
    return sweep_spec.build(keys, Overrides()).grid.scenario(0)


def kinds_of(keys):
    """Returns those that have no copy yet."""
    return [kind for kind, _ in patterns.configure(Network(), scenario_of(keys), True).work]


@pytest.mark.parametrize(
    "keys", [{"variant": "bbr", "aqm": "fq_codel"}, {"variant": "cubic"}, {"variant": "sack"}]
)
def test_a_copy_gives_what_the_general_loop_gives(keys, monkeypatch):
    general, kinds = outcome(LOSSY | keys), kinds_of(LOSSY | keys)
    assert len(kinds) == 2
    monkeypatch.setattr(specialising, "WORTH_SEGMENTS", 0)
    assert outcome(LOSSY | keys) == general
    assert all(kind.loop.address for kind in kinds)


def test_a_copy_has_the_switches_and_hooks_compiled_in(monkeypatch):
    """Lent to another kind, it does as its own kind would, whatever the records say."""
    own, other = ({"variant": name, "count": 3, "duration_s": 12} for name in ("sack", "abc2"))
    plain = own | {"jitter_ms": 0}
    expected, with_jitter = outcome(plain), outcome(own)
    other |= {"jitter_ms": 0}
    unlent = outcome(other)
    (lender,), (jittery,), (borrower,) = map(kinds_of, (plain, own, other))
    specialising.expect(lender, specialising.SURE_SEGMENTS)
    jittery.loop.address = borrower.loop.address = lender.loop.address
    assert with_jitter[0]["segments_sent"] != expected[0]["segments_sent"]
    assert outcome(own)[0]["segments_sent"] == expected[0]["segments_sent"]
    assert outcome(other) != unlent


def test_a_plugin_and_its_exception_pass_through_a_copy(monkeypatch):
    Path("mine.py").write_text(
        "from cc_core.plugin import *\n"
        "class Mine(State):\n    until_s: float = 99\n"
        "def on_ack(flow, cc, ack):\n"
        "    flow.cwnd += ack.acked_bytes / (ack.now_s < cc.until_s) / 20\n"
    )
    keys = {"plugins": ["mine.py"], "variant": "mine", "duration_s": 5}
    general, (kind,) = outcome(keys), kinds_of(keys)
    monkeypatch.setattr(specialising, "WORTH_SEGMENTS", 0)
    assert outcome(keys) == general and kind.loop.address
    with pytest.raises(RunError, match="ZeroDivisionError"):
        simulate(keys | {"variant.until_s": 2})


def test_numbers_share_a_kind_and_switches_do_not():
    (kind,) = kinds_of({"variant": "cubic"})
    assert kinds_of({"variant": "cubic", "variant.beta": 0.5, "rtt_ms": 7}) == [kind]
    assert kinds_of({"variant": "cubic", "variant.hystart": False}) != [kind]
    assert kinds_of({"variant": "cubic", "trace": True}) == []


def test_each_copy_that_is_compiled_doubles_the_work_that_the_next_needs(monkeypatch):
    monkeypatch.setattr(specialiser, "stored_address", lambda copy: 0)  # As on a new machine
    monkeypatch.setattr(specialiser, "compiled_address", lambda copy: 1)
    (first,), (second,) = (kinds_of({"variant": name}) for name in ("reno", "fack"))
    for kind, needed in ((first, 1), (second, 2)):
        specialising.expect(kind, needed * specialising.WORTH_SEGMENTS - 1)
        assert not kind.loop.address
        specialising.expect(kind, 1)
        assert kind.loop.address


def test_compiling_for_a_second_pass_does_not_count_against_the_timeout(monkeypatch):
    now_s = [1.0]

    def compile_slowly(copy):
        now_s[0] += 60
        return 0

    monkeypatch.setattr(specialiser, "stored_address", lambda copy: 0)
    monkeypatch.setattr(specialiser, "compiled_address", compile_slowly)
    monkeypatch.setattr(watchdog, "time", SimpleNamespace(monotonic=lambda: now_s[0]))
    keys = {"rate_mbps": 1000, "duration_s": 1, "max_duration_s": 15, "series_s": 1}
    simulate(keys | {"steady": True, "timeout_s": 30})
    assert now_s[0] > 30


def test_a_steady_run_takes_up_a_copy_on_its_way(monkeypatch):
    keys = {"variant": "cubic", "count": 4, "rtt_ms": 300, "queue_bdp": 4, "steady": True}
    monkeypatch.setattr(specialising, "WORTH_SEGMENTS", 10**9)
    general, (kind,) = outcome(keys), kinds_of(keys)
    assert kind.segments > 100_000  # Its first check comes at 50,000.
    kind.segments = 0
    monkeypatch.setattr(specialising, "WORTH_SEGMENTS", 100_000)
    assert outcome(keys) == general and kind.loop.address


def test_a_dry_run_compiles_no_copy(monkeypatch):
    simulate({"duration_s": 1})
    monkeypatch.setattr(specialiser, "stored_address", lambda copy: 0)
    monkeypatch.delattr(specialiser, "compiled_address")
    assert ccsweep("run", "rate_mbps=100", "dry_run=true") == 0


def test_a_short_transfer_is_little_work_however_long_the_run():
    keys = {"size_bytes": 14_600, "count": 3, "duration_s": 10**5}
    assert expected_segments(scenario_of(keys)) == 30


def test_a_damaged_copy_is_compiled_again(tmp_path, monkeypatch):
    monkeypatch.setattr(specialiser.Copy, "file", tmp_path / "copy.code")
    keys = {"aqm": "codel", "duration_s": 5}
    general, (_, queue) = outcome(keys), kinds_of(keys)
    specialising.expect(queue, specialising.SURE_SEGMENTS)
    whole = Path("copy.code").read_bytes()
    Path("copy.code").write_bytes(whole[:-100])
    queue.loop.address = 0
    specialising.expect(queue, 0)
    assert outcome(keys) == general and len(Path("copy.code").read_bytes()) == len(whole)


def source_with_helpers(module):
    file = Path(module.__file__)
    return "\n".join(each.read_text() for each in (file, *file.parent.glob("_[a-z]*.py")))


@pytest.mark.parametrize("kind", ["controller", "detection", "reduction", "timer", "aqm"])
def test_no_part_changes_a_switch_of_its_own(kind):
    """A copy takes each for a constant."""
    for name in registry.names(kind):
        part = registry.find(kind, name)
        switches = {key for key, each in part.parameters.items() if each.type == "bool"}
        written = {
            node.attr
            for node in ast.walk(ast.parse(source_with_helpers(part.module)))
            if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
            if ast.unparse(node.value) not in ("ack", "law")  # These are other records.
        }
        assert switches & written == set(), name
