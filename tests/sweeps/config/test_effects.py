"""No key is without effect in silence."""

import itertools
import warnings
from pathlib import Path

import pytest

from sweeps import simulate
from sweeps.config.reading.presets import self_contained
from tests.support.commands import LOCAL, ccsweep

SWITCHES = (
    *("limited_transmit", "ecn", "pacing", "idle_restart", "validate_cwnd", "larger_iw"),
    *("backoff", "karn", "timeout_keeps_ssthresh"),
    *("handshake_rtt", "whole_segments", "offload", "loose_pacing", "dsack_undo", "frto"),
    "grows_on_exit",
)
# Marks, losses, timeouts in and out of recovery, and pauses: something for each option to act on.
TRIAL = {
    "aqm": "codel",
    "loss": 0.01,
    "rate_schedule": [[1.5, 0], [4, 40], [5, 0], [9, 40], [20, 0.1], [23, 40]],
    "app": {"name": "on_off", "on_s": 12, "off_s": 6},
    "count": 8,
    "iw_segs": 1,
    "rtt_ms": 20,
    "duration_s": 40,
}
# Needless resends, early timeouts, large bursts, ssthresh itself, and a window that is not filled.
OTHER_TRIALS = (
    TRIAL | {"reorder": 0.03, "reorder_ms": 300, "min_rto_ms": 50, "iw_segs": 10},
    {"rate_mbps": 300, "rtt_ms": 5, "duration_s": 1},
    {"app": "interactive", "reorder": 0.2, "reorder_ms": 300, "count": 20, "min_rto_ms": 1},
    {"rate_schedule": [[2, 0], [6, 10]], "duration_s": 8, "trace": True},
    {"app": "bursts", "loss": 0.02, "count": 8, "min_rto_ms": 100},
)


def run(keys):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = simulate(keys)
    seen = {"ssthresh": result.trace["ssthresh_segs"].to_list()} if keys.get("trace") else {}
    return result.summary | seen, " ".join(str(each.message) for each in caught)


@pytest.mark.parametrize(
    ("variant", "option"), [*itertools.product(self_contained("variant"), SWITCHES)]
)
def test_an_option_works_or_says_that_it_has_no_effect(variant, option):
    def compare(trial):
        keys = trial | {"variant": variant} | ({"iw_segs": 10} if "ssthresh" in option else {})
        keys |= {"variant.pacing": True} if option == "loose_pacing" else {}
        (off, _), (on, said) = (run(keys | {f"variant.{option}": x}) for x in (False, True))
        return off, on, said

    off, on, said = compare(TRIAL)
    is_idle = off == on and all(a == b for a, b, _ in map(compare, OTHER_TRIALS))
    assert is_idle == (f"variant.{option} has no effect" in said)
    assert on["goodput_mbps"] > off["goodput_mbps"] / 3 or option == "backoff"  # It must wait.


def test_the_pacing_option_leaves_a_plugins_own_pace_alone():
    Path("steady.py").write_text("def on_ack(flow, cc, ack):\n    flow.pacing_rate = 50_000.0\n")
    summary, _ = run({"plugins": ["steady.py"], "variant": "steady", "variant.pacing": True})
    assert summary["goodput_mbps"] == pytest.approx(0.4, rel=0.02)


def test_a_plugin_with_no_answer_to_congestion_keeps_its_window():
    Path("fixed.py").write_text("def on_ack(flow, cc, ack):\n    pass\n")
    summary, _ = run({"plugins": ["fixed.py"], "variant": "fixed", "drop_segs": [50]})
    assert summary["goodput_mbps"] == pytest.approx(10 * 1460 * 8e-6 / 0.0826, rel=0.03)


def test_a_reduction_that_would_fight_bbr_is_left_out_with_a_warning():
    summary, said = run({"variant": "bbr", "variant.reduction": "prr"})
    assert "variant.reduction has no effect" in said and summary == run({"variant": "bbr"})[0]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("size_dist=pareto", "size_dist has no effect"),
        ("size_shape=2", "size_shape has no effect"),
        ("arrivals_per_s=1 size_bytes=9 count=3", "count has no effect"),
        ("reorder_ms=9", "reorder_ms has no effect"),
        ("loss_model=periodic", "loss_model has no effect"),
        ("hops=4", "hops has no effect"),
        ("step_scale=2", "step_scale has no effect"),
        ("engine=fluid variant.pacing=true", "variant.pacing has no effect on engine=fluid"),
        ("rtt_ms=9 flows.a.rtt_ms=20", "rtt_ms has no effect"),
        ("flows.a.variant=cubic flows.b.variant.beta=0.5", "flows.b.variant.beta has no effect"),
        ("variant=bbr ssthresh_segs=9", "ssthresh_segs has no effect"),
        ("variant=cubic variant.loose_pacing=false", "it needs variant.pacing=true"),
        ("variant=copa ssthresh_segs=9", "ssthresh_segs has no effect"),
        ("variant=vivace ssthresh_segs=9", "ssthresh_segs has no effect"),
        ("variant=cubic variant.ecn_floor_segs=2", "ecn_floor_segs has no effect"),
        ("variant=bbr3 variant.ecn_factor=0.5 aqm=step", "ecn_factor has no effect"),
        ("aqm=codel aqm.ce_threshold_ms=1", "ce_threshold_ms has no effect"),
        ("aqm=pie aqm.max_mark_p=0.5", "max_mark_p has no effect"),
        ("aqm=dualpi2 aqm.ramp_ms=1", "ramp_ms has no effect"),
        ("repeat_s=1 size_bytes=9 variant.idle_restart=false", "idle_restart has no effect"),
        ("engine=fluid variant=fack_rd", "rampdown has no effect on engine=fluid"),
        ("variant=cbr ack=every", "ack has no effect"),
        ("variant.ecn=true", "no queue marks"),
        ("variant=bbr variant.ecn=true aqm=codel", "ignores marks"),
        ("variant=cubic variant.reduction=none", "only a timeout"),
        ("variant=bbr variant.pacing=true,false", "the axis variant.pacing changes nothing"),
        ("variant=dctcp", "dctcp can get no marks"),
        ("variant=dctcp aqm=step queue_pkts=10", "dctcp can get no marks"),
        ("reverse_rate_mbps=1 direction=reverse", "set reverse_queue_pkts"),
        ("topology=parking_lot loss=0.01", "bottleneck (hop1) alone"),
        ("ray.workers=1", "ray.workers has no effect"),
        ("until.max_seeds=9", "until.max_seeds has no effect"),
    ],
)
def test_what_has_no_effect_or_may_surprise_is_said(words, message, capsys):
    assert ccsweep("run", *words.split(), "duration_s=1", "dry_run=true", *LOCAL) == 0
    assert message in capsys.readouterr().err


@pytest.mark.parametrize(
    "words",
    [
        "reorder=0,0.1 reorder_ms=9",
        "variant=dctcp aqm=step",
        "variant.ecn=true aqm=droptail,codel",
        "flows.a.count=0,1 flows.b.rtt_ms=9 flows.a.rtt_ms=20",
    ],
)
def test_a_key_that_matters_somewhere_draws_no_warning(words, capsys):
    assert ccsweep("run", *words.split(), "duration_s=1", "dry_run=true", *LOCAL) == 0
    assert "Warning" not in capsys.readouterr().err


def test_a_top_level_ecn_reaches_groups_that_name_their_variants():
    flows = {"a": {"variant": "cubic"}, "b": {"variant": "linux_reno"}}
    summary, said = run({"aqm": "codel", "queue_pkts": 3000, "variant.ecn": True, "flows": flows})
    assert summary["marks"] > 0 == summary["drops"] and not said


def test_an_event_after_the_end_is_announced():
    with pytest.warns(UserWarning, match="never happens"):
        simulate({"duration_s": 1, "events": [{"at_s": 5, "loss": 1}]})
