"""What must hold in any scenario."""

import pickle
import subprocess
import sys

import polars as pl
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from cc_core.packet import registry
from sweeps import simulate
from sweeps.config.reading.presets import built_in, self_contained

RELIABLE = [name for name in self_contained("variant") if name != "cbr"]
LINUX_OPTIONS = (
    "handshake_rtt",
    "whole_segments",
    "offload",
    "loose_pacing",
    "dsack_undo",
    "frto",
    "grows_on_exit",
)

groups = st.fixed_dictionaries(
    {"variant": st.sampled_from(RELIABLE), "ack": st.sampled_from(built_in("ack"))},
    optional={
        "count": st.integers(1, 3),
        "rtt_ms": st.sampled_from([0, 3, 40, 150]),
        "mss_bytes": st.sampled_from([200, 1460]),
        "rwnd_segs": st.integers(1, 60),
        "jitter_ms": st.sampled_from([0, 20]),
        "start_spread_s": st.just(0.5),
        "rtt_spread_ms": st.just(30),
        "variant.accurate_ecn": st.booleans(),
        "variant.ect1": st.booleans(),
        "direction": st.sampled_from(["forward", "forward", "reverse"]),
        "app": st.sampled_from(built_in("app")),
        "variant.ecn": st.booleans(),
        "variant.pacing": st.booleans(),
        "variant.validate_cwnd": st.booleans(),
        **{f"variant.{key}": st.booleans() for key in LINUX_OPTIONS},
        "drop_segs": st.lists(st.integers(0, 60), max_size=6),
    },
)
networks = st.fixed_dictionaries(
    {
        "rate_mbps": st.sampled_from([0.5, 2, 8]),
        "queue_pkts": st.integers(1, 40),
        "seed": st.integers(0, 99),
    },
    optional={
        "aqm": st.sampled_from(built_in("aqm")),
        "loss": st.sampled_from([0.01, 0.1]),
        "ack_loss": st.just(0.1),
        "reorder": st.just(0.05),
        "burst_gap_ms": st.just(7),
        "access_rate_mbps": st.sampled_from([1, 1000]),
    },
)
scenarios = st.builds(
    lambda network, flows: (
        network | {"duration_s": 4, "flows": dict(zip("abc", flows, strict=False))}
    ),
    networks,
    st.lists(groups, min_size=1, max_size=3),
)


def outcome(scenario):
    result = simulate(scenario)
    return result.summary, result.flows.to_dicts()


@given(scenarios)
def test_packets_are_conserved_and_goodput_fits_the_link(scenario):
    flows = {name: group | {"stop_s": 3} for name, group in scenario["flows"].items()}
    result = simulate(scenario | {"flows": flows, "duration_s": 2000, "trace": True})
    data = result.trace.filter(~pl.col("is_ack"))
    sent, received, dropped = (
        data.filter(event=event).height for event in ("send", "receive", "drop")
    )
    assert (sent, dropped) == (result.summary["segments_sent"], result.summary["drops"])
    assert sent == received + dropped
    summary = simulate(scenario).summary
    assert (
        summary["goodput_mbps"]
        <= scenario["rate_mbps"] * summary["utilization"]
        <= scenario["rate_mbps"]
    )


@settings(max_examples=300)
@given(
    st.sampled_from(RELIABLE),
    st.sampled_from(built_in("ack")),
    st.integers(1, 90_000),
    st.lists(st.integers(0, 61), max_size=25),
    st.integers(2, 40),
)
def test_a_finite_transfer_completes_under_any_finite_drops(
    variant, ack, size_bytes, drop_segs, queue_pkts
):
    keys = {
        "variant": variant,
        "ack": ack,
        "size_bytes": size_bytes,
        "drop_segs": drop_segs,
        "queue_pkts": queue_pkts,
    }
    result = simulate(keys | {"duration_s": 100_000, "variant.max_rto_ms": 4000})
    assert result.flows["completion_s"][0] is not None
    assert result.summary["goodput_mbps"] * 100_000 / 8e-6 == pytest.approx(size_bytes)
    assert result.summary["segments_sent"] - result.summary["retransmits"] == -(-size_bytes // 1460)


@settings(max_examples=200)
@given(scenarios)
def test_a_seed_repeats_and_neither_tracing_nor_pausing_changes_a_run(scenario):
    """A trace turns off every fast path in the compiled core, and short windows cut its batches."""
    plain = outcome(scenario)
    assert outcome(scenario) == outcome(scenario | {"trace": True}) == plain
    assert outcome(scenario | {"window_s": 0.0007})[1] == plain[1]
    assert outcome(scenario | {"series_s": 0.013}) == plain


@settings(max_examples=150)
@given(groups, st.integers(1, 40), st.sampled_from([1, 8, 260]), st.sampled_from([1, 5, 50]))
def test_the_fast_paths_of_a_simple_link_change_nothing(group, queue_pkts, count, access_mbps):
    """260 flows are enough to be prefetched."""
    network = {"rate_mbps": 5, "access_rate_mbps": access_mbps, "queue_pkts": queue_pkts}
    scenario = group | network | {"count": count, "duration_s": 6, "warmup_s": 1}
    assert outcome(scenario) == outcome(scenario | {"trace": True})


@settings(max_examples=60)
@given(scenarios)
@example(
    {
        "engine": "fluid",
        "flows": {v: {"variant": v, "count": 5} for v in ("reno", "cubic", "bbr")},
        "aqm": "red",
    }
)
def test_the_jit_changes_nothing(scenario):
    """With the JIT off, every index into a ring is checked too."""
    scenario = scenario | {"duration_s": 1.6}
    compiled = outcome(scenario)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("cc_core.jit.compiler.jit_enabled", lambda: False)
        summary, flows = outcome(scenario)
    for plain, fast in zip([summary, *flows], [compiled[0], *compiled[1]], strict=True):
        assert plain == {
            name: pytest.approx(x, rel=1e-9) if isinstance(x, float) else x
            for name, x in fast.items()
        }


@pytest.mark.parametrize(
    "keys",
    [
        {"variant": "bbr", "count": 2, "loss": 0.02},
        {"variant": "bbr", "aqm": "policer", "aqm.rate_mbps": 0.5},
        {"variant": "bbr", "app": "on_off", "reorder": 0.02},
        {"variant": "cubic", "count": 2, "loss": 0.005},
    ],
)
def test_the_fast_paths_of_bbr_and_cubic_change_nothing(keys, monkeypatch):
    """Without the JIT, a function can be replaced. BBR then works all out anew for each ACK."""
    keys = keys | {"rate_mbps": 1.5, "rtt_ms": 40, "duration_s": 12}
    fast = outcome(keys)[1]
    monkeypatch.setattr("cc_core.jit.compiler.jit_enabled", lambda: False)
    bbr, cubic = (registry.find("controller", name).module for name in ("bbr", "cubic"))
    monkeypatch.setattr(bbr, "_is_uneventful", lambda flow, cc, ack: bbr._note_change(cc))
    monkeypatch.setattr(cubic, "_is_within_step", lambda *_: False)
    assert outcome(keys)[1] == fast


@pytest.mark.slow
def test_the_compiled_core_stays_inside_its_rings(monkeypatch):
    monkeypatch.setenv("NUMBA_BOUNDSCHECK", "1")
    flows = {variant: {"variant": variant} for variant in (*self_contained("variant"), "nada")}
    cases = [
        {
            "flows": flows,
            "aqm": aqm,
            "loss": 0.01,
            "reorder": 0.01,
            "rate_mbps": 100,
            "duration_s": 20,
        }
        for aqm in built_in("aqm")
    ]
    code = (
        "import pickle, sys, sweeps;"
        " print([sweeps.simulate(s).summary for s in pickle.load(sys.stdin.buffer)])"
    )
    checked = subprocess.run(
        [sys.executable, "-c", code], input=pickle.dumps(cases), capture_output=True, check=True
    )
    monkeypatch.delenv("NUMBA_BOUNDSCHECK")
    assert b"IndexError" not in checked.stderr
    assert checked.stdout.decode().strip() == str([simulate(case).summary for case in cases])
