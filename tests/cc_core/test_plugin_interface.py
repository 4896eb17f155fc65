"""What a plugin can use: arrays, windows, a timer, one-way delays, its own window, and logs."""

from pathlib import Path

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from analysis import load, plot
from cc_core.plugin import WindowedMax, WindowedMin, update
from sweeps import InputError, RunError, simulate
from tests.support.commands import QUICK, ccsweep


def run(source, **keys):
    Path("mine.py").write_text(f"import math\nfrom cc_core.plugin import *\n{source}")
    return simulate({"plugins": ["mine.py"], "variant": "mine", "ack": "every"} | keys)


@given(st.lists(st.tuples(st.integers(0, 3), st.integers(-50, 50)), min_size=1, max_size=60))
def test_a_window_holds_the_best_of_its_recent_samples(steps):
    least, most, now, seen = WindowedMin(), WindowedMax(), 0, []
    for gap, value in steps:
        now += gap
        seen.append((now, value))
        update(least, value, now, 7)
        update(most, value, now, 7)
        recent = [each for then, each in seen if now - then <= 7]
        assert (least.best, most.best) == (min(recent), max(recent))


def test_a_long_rise_is_followed_closely():
    least = WindowedMin()
    for now in range(5000):
        update(least, now, now, 1000)
    assert 3999 <= least.best <= 3999 + 1000 / 16


def test_a_timer_fires_on_time_and_arrays_and_delays_are_logged():
    result = run(
        """
class Mine(State):
    ticks: int = logged()
    late_s: float = logged()
    forward_ms: WindowedMin = logged()
    total: float = logged()
    recent: list[float] = array(4)

def on_start(flow, cc, ack):
    flow.wake_at_s = 0.3

def on_ack(flow, cc, ack):
    update(cc.forward_ms, 1000 * ack.one_way_delay_s, ack.now_s, 10)

def on_timer(flow, cc, ack):
    cc.ticks += 1
    cc.late_s = max(cc.late_s, abs(ack.now_s - 0.3 * cc.ticks))
    cc.recent[cc.ticks % len(cc.recent)] = cc.ticks
    cc.total = sum(cc.recent)
    flow.wake_at_s = 0.3 * (cc.ticks + 1)
""",
        duration_s=2,
        series_s=1,
        trace=True,
    )
    last = result.series.row(-1, named=True)
    assert (last["cc.ticks"], last["cc.total"]) == (6, 3 + 4 + 5 + 6) and last["cc.late_s"] < 1e-9
    # Half the RTT, and 1,500 bytes at 10 Mbit/s and on two access links of 100
    assert last["cc.forward_ms"] == pytest.approx(40 + 1.2 + 2 * 0.12, abs=0.13)
    assert result.trace.filter(event="ack")["cc.ticks"].unique().sort().to_list() == [*range(7)]


@pytest.mark.parametrize("flag", ["OWNS_WINDOW = True", ""])
def test_a_fixed_rate_is_kept_under_loss(flag):
    source = f"""{flag}
EVERY_ACK = True
def on_ack(flow, cc, ack):
    flow.pacing_rate, flow.cwnd = 1e6, 1e8
def on_congestion(flow, cc, ack):
    flow.ssthresh = flow.cwnd
"""
    sent = run(source, loss=0.1, duration_s=20).summary["segments_sent"]
    assert sent == pytest.approx(20e6 / 1460, rel=0.03)


@pytest.mark.parametrize("base", ["linux_reno", "sack"])
def test_a_quarter_window_sends_a_segment_in_four_round_trips(base):
    source = f"BASE = '{base}'\ndef on_ack(flow, cc, ack):\n    flow.cwnd = flow.mss_bytes / 4\n"
    goodput_mbps = run(source, warmup_s=5).summary["goodput_mbps"]
    assert goodput_mbps == pytest.approx(1460 * 8e-6 / (4 * 0.0815), rel=0.02)


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("cc.recent[int(ack.now_s) - 1] = 1", "out of range"),
        ("flow.cwnd += math.nan", "NaN"),
        ("flow.pacing_rate = math.nan", "NaN"),
    ],
)
def test_a_fault_names_its_line(line, message):
    source = "class Mine(State):\n    recent: list[int] = array(2)\n"
    source += f"def on_ack(flow, cc, ack):\n    {line}\n"
    with pytest.raises(RunError, match=f"mine.py, line 6: .*{message}"):
        run(source)


def test_a_timer_without_its_hook_is_refused():
    with pytest.raises(InputError, match="on_timer"):
        run("def on_ack(flow, cc, ack):\n    flow.wake_at_s = 1\n")


def test_each_variant_of_a_sweep_logs_its_own_state():
    words = ("variant=bbr,cubic,reno", "series_s=0.5", "duration_s=15", "out=out")
    assert ccsweep("run", *words, *QUICK) == 0
    results = load("out")
    rows = results.series.join(results.runs.select("run_id", "variant"), on="run_id").collect()
    assert set(rows.drop_nulls("cc.state")["variant"]) == {"bbr"}
    assert set(rows.drop_nulls("cc.w_max")["variant"]) == {"cubic"}
    assert rows["cc.bw_mbps"].median() == pytest.approx(10 * 1460 / 1500, rel=0.05)
    assert plot(results, y="cc.state").axes[0].lines


def test_a_series_by_flow_adds_up_to_that_by_group():
    keys = {"series_s": 0.5, "duration_s": 8, "flows.a.count": 3, "flows.b.count": 2}
    keys |= {
        "flows.b.size_bytes": 200_000,
        "flows.web.arrivals_per_s": 2,
        "flows.web.size_bytes": 9000,
    }
    whole, split = simulate(keys), simulate(keys | {"series_by": "flow"})
    assert whole.summary == split.summary
    assert set(split.series["flow"]) == {0, 1, 2, 3, 4, None}
    totals = split.series.group_by("time_s", "group", maintain_order=True).agg(
        pl.sum("goodput_mbps")
    )
    assert totals["goodput_mbps"].to_list() == pytest.approx(whole.series["goodput_mbps"].to_list())


def test_arrays_count_towards_the_memory_limit():
    source = "class Mine(State):\n    recent: list[float] = array(4096)\n"
    with pytest.raises(InputError, match="32,768 bytes for each flow"):
        run(source + "def on_ack(flow, cc, ack):\n    pass\n", count=10**6)
