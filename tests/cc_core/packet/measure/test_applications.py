"""Messages, calls and streams, as their users see them."""

from pathlib import Path

import polars as pl
import pytest
from pytest import approx

from analysis import load
from sweeps import InputError, simulate
from tests.support.commands import QUICK, ccsweep

BURSTS = {"variant": "cubic", "ack": "linux", "rate_mbps": 200, "rtt_ms": 30, "queue_pkts": 2000}
BURSTS |= {"app": {"name": "interactive", "write_bytes": 600_000, "interval_ms": 1500}}
CALL = {"variant": "nada", "rate_mbps": 1, "rtt_ms": 80, "queue_pkts": 50, "duration_s": 60}
VIDEO = {"variant": "cubic", "ack": "linux", "app": "video", "rtt_ms": 20, "duration_s": 200}
STEADY_CALL = """
BASE = "nada"


def on_start(flow, cc, ack):
    flow.pacing_rate = flow.call.video_rate = 0.5e6 / 8


def on_ack(flow, cc, ack):
    pass
"""


@pytest.mark.parametrize("engine", ["packet", pytest.param("linux", marks=pytest.mark.slow)])
def test_a_lasting_connection_keeps_its_window_unless_it_restarts(engine, request):
    """Linux takes 175 ms from its initial window, and 40 ms with an open one."""
    if engine == "linux":
        request.getfixturevalue("kernel")

    def took_ms(**keys):
        return 1000 * simulate(BURSTS | {"engine": engine} | keys).summary["message_p50_s"]

    later = {"warmup_s": 1, "duration_s": 4}
    assert took_ms(duration_s=1) == approx(175, rel=0.05)
    assert took_ms(**later, **{"variant.idle_restart": False}) == approx(40, rel=0.05)
    assert took_ms(**later, **{"variant.idle_restart": True}) == approx(175, rel=0.07)


def test_a_round_lasts_until_the_last_sender_has_delivered():
    """Twenty segments cross 10 Mbit/s in 24 ms, after 10 ms on the way."""
    app = {"name": "interactive", "write_bytes": 1460, "interval_ms": 200}
    keys = {"app": app, "count": 20, "rtt_ms": 20, "queue_pkts": 50, "duration_s": 5}
    flows = simulate(keys | {"jitter_ms": 0, "start_spread_s": 0}).flows
    assert flows["group_round_completion_s"][0] == approx(0.034, rel=0.02)
    assert flows["group_message_p50_s"][0] == approx(0.022, rel=0.06)


def test_messages_that_pile_up_make_the_run_suspect():
    app = {"name": "interactive", "write_bytes": 50_000, "interval_ms": 20}
    assert "pile up" in simulate({"app": app, "duration_s": 5}).summary["suspect"]


def test_a_lone_call_fills_a_slow_link_with_a_short_delay():
    run = simulate(CALL).summary
    assert run["utilization"] > 0.85 and run["frame_delay_p50_ms"] < 40 + 60
    assert run["retransmits"] == 0


def test_nada_settles_where_equation_5_has_no_offset():
    """RFC 8698, section 4.3: the signal is PRIO * XREF * RMAX / r_ref."""
    last = simulate(CALL | {"series_s": 1}).series.tail(20)
    assert (last["cc.signal_ms"] * last["cc.reference_mbps"]).mean() == approx(10 * 1.5, rel=0.1)


def test_calls_share_by_their_priorities_and_keep_to_their_limits():
    flows = {"a": {"variant.priority": 2, "variant": "nada"}, "b": {}}
    shared = CALL | {"rate_mbps": 1.5, "duration_s": 200, "warmup_s": 100, "flows": flows}
    high, low = simulate(shared).flows["goodput_mbps"]
    assert high / low == approx(2, rel=0.15)
    roomy = CALL | {"rate_mbps": 10, "warmup_s": 30, "variant.max_mbps": 2}
    assert 0.95 * 2 <= simulate(roomy).summary["goodput_mbps"] <= 2  # Section 5.2.2


def test_a_plugin_drives_a_call_and_a_lost_packet_loses_its_frame():
    """A frame of 2,083 bytes is two packets."""
    Path("steady.py").write_text(STEADY_CALL)
    keys = CALL | {"plugins": ["steady.py"], "variant": "steady", "loss": 0.1, "duration_s": 200}
    run = simulate(keys).summary
    assert run["goodput_mbps"] == approx(0.45, rel=0.02) and run["retransmits"] == 0
    assert run["late_frame_share"] == approx(1 - 0.9**2, abs=0.015)


def test_a_player_takes_the_top_rate_where_it_fits_and_stalls_where_none_does():
    roomy = simulate(VIDEO | {"rate_mbps": 50, "warmup_s": 60}).summary
    assert roomy["video_mbps"] == 8 and roomy["stall_share"] == 0
    assert roomy["goodput_mbps"] == approx(8, rel=0.03)  # It pauses when its buffer is full.
    narrow = simulate(VIDEO | {"rate_mbps": 1, "app.ladder_mbps": [2, 4], "queue_pkts": 30}).summary
    assert narrow["stall_share"] == approx(1 - narrow["goodput_mbps"] / 2, abs=0.02)
    assert narrow["startup_s"] == approx(2 * 2 / narrow["goodput_mbps"], rel=0.1)


def test_between_two_rungs_a_player_uses_what_the_link_gives():
    run = simulate(VIDEO | {"rate_mbps": 3, "warmup_s": 50, "duration_s": 600}).summary
    assert run["video_mbps"] == approx(run["goodput_mbps"], rel=0.05) and run["stall_share"] == 0


def test_the_measures_reach_the_tables_and_lead_the_summary(capsys):
    words = ("flows.call.variant=nada", "flows.call.direction=reverse", "flows.bulk.variant=cubic")
    words += ("flows.bulk.direction=reverse", "aqm=droptail,fq_codel", "queue_pkts=300")
    assert ccsweep("run", *words, "duration_s=20", "out=out", *QUICK) == 0
    assert "frame" in capsys.readouterr().out.lower()
    table = load("out").table(["frame_delay_p99_ms.call"])
    fifo, fair = (table.filter(pl.col("aqm") == aqm) for aqm in ("droptail", "fq_codel"))
    assert fair["frame_delay_p99_ms.call"][0] < 100 < fifo["frame_delay_p99_ms.call"][0]


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        (CALL | {"variant.min_mbps": 3}, "min_mbps"),
        (CALL | {"size_bytes": 1000}, "size_bytes"),
        (VIDEO | {"app.buffer_s": 1}, "buffer_s"),
        (VIDEO | {"variant": "cbr"}, "TCP"),
    ],
)
def test_bad_input_names_its_key(keys, words):
    with pytest.raises(InputError, match=words):
        simulate(keys)
