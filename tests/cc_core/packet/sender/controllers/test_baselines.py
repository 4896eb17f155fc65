"""The baselines against their own formulas, and against what their authors promise."""

import ast
import itertools

import pytest
from pytest import approx

from sweeps import simulate
from tests.support.commands import ROOT

OF_LINUX = ("bic", "highspeed", "htcp", "hybla", "illinois", "scalable", "veno", "westwood")
BDP_SEGS = 10e6 * 0.08 / 12_000


@pytest.mark.parametrize("name", [*OF_LINUX, "ledbat", "copa", "vivace"])
def test_it_imports_only_what_a_plugin_may(name):
    tree = ast.parse((ROOT / f"cc_core/packet/sender/controllers/{name}.py").read_text())
    assert {n.module for n in ast.walk(tree) if isinstance(n, ast.ImportFrom)} == {"cc_core.plugin"}


@pytest.mark.parametrize(
    ("variant", "queue_bdp", "kept"),
    [
        ("scalable", 1, 7 / 8),
        ("bic", 1, 0.8),
        ("highspeed", 0.77, 0.56),  # RFC 3649, table 12: b is 0.44 at 118 segments.
        ("htcp", 0.5, 1 / 1.5),  # The least RTT over the greatest
        ("westwood", 2, 1 / 3),  # Down to the BDP
        ("illinois", 1, 0.5),
        ("veno", 1, 0.5),
        ("hybla", 1, 0.5),
    ],
)
def test_the_cut_at_a_full_queue(variant, queue_bdp, kept):
    keys = {"variant": variant, "queue_bdp": queue_bdp, "ack": "every", "duration_s": 100}
    windows = simulate(keys | {"series_s": 0.02}).series["cwnd_segs"].to_list()[2000:]
    troughs = [b for a, b in itertools.pairwise(windows) if b < a]
    assert min(troughs) / (BDP_SEGS * (1 + queue_bdp)) == approx(kept, abs=0.06)


def test_veno_outruns_reno_under_random_loss_and_hybla_on_a_long_path():
    def mbps(variant, **keys):
        return simulate({"variant": variant, "duration_s": 200} | keys).summary["goodput_mbps"]

    # The square-root law gives sqrt(3) for a cut of a fifth, and rho = 4 for Hybla.
    lossy = {"loss": 0.002, "rate_mbps": 100, "rtt_ms": 100, "ack": "every"}
    assert mbps("veno", **lossy) / mbps("linux_reno", **lossy) == approx(3**0.5, rel=0.2)
    assert mbps("hybla", **lossy) / mbps("linux_reno", **lossy) == approx(4, rel=0.25)


@pytest.mark.parametrize(("variant", "most_ms"), [("ledbat", 105), ("copa", 10), ("vivace", 20)])
def test_alone_it_fills_the_link_with_a_short_queue(variant, most_ms):
    keys = {"variant": variant, "rate_mbps": 20, "rtt_ms": 40, "queue_bdp": 8, "warmup_s": 30}
    summary = simulate(keys).summary
    assert summary["utilization"] > 0.9 and summary["queue_delay_ms"] < most_ms


def test_ledbat_yields_to_tcp():
    keys = {"flows.a.variant": "ledbat", "flows.b.variant": "cubic", "queue_bdp": 4, "warmup_s": 20}
    background, foreground = simulate(keys).flows["goodput_mbps"]
    assert background < 0.05 * foreground


@pytest.mark.parametrize("variant", OF_LINUX)
def test_the_name_still_runs_on_linux(variant, kernel):
    keys = {"variant": variant, "ack": "linux", "duration_s": 12, "warmup_s": 6, "rtt_ms": 20}
    ours, linux = (simulate(keys | {"engine": e}).summary for e in ("packet", "linux"))
    assert ours["goodput_mbps"] == approx(linux["goodput_mbps"], rel=0.05)


def window_series(keys):
    return simulate({"series_s": 0.005, "ack": "every"} | keys).series


@pytest.mark.parametrize(("rtt_ms", "kept"), [(8, 0.5), (12, 0.8)])
def test_htcp_halves_on_a_path_of_10_ms_or_less(rtt_ms, kept):
    keys = {"variant": "htcp", "rate_mbps": 100, "rtt_ms": rtt_ms, "queue_bdp": 0.25}
    windows = window_series(keys | {"duration_s": 10})["cwnd_segs"][1000:]
    assert windows.min() / windows.max() == approx(kept, abs=0.06)


@pytest.mark.parametrize(("rtt_ms", "rho"), [(20, 1), (100, 4), (110, 4)])
def test_hybla_starts_with_a_window_of_rho(rtt_ms, rho):
    keys = {"variant": "hybla", "rtt_ms": rtt_ms, "duration_s": 0.9 * rtt_ms / 1000}
    assert window_series(keys)["cwnd_segs"].max() == rho


def test_westwood_learns_a_longer_path_after_a_timeout(tmp_path):
    """With the RTT of the old path, each cut would leave a fifth of the new BDP."""
    log = tmp_path / "reroute.csv"
    log.write_text("time_s,rate_mbps,delay_ms\n0,10,0\n10,0,80\n12,10,80\n100,10,80\n")
    keys = {"variant": "westwood", "rtt_ms": 20, "queue_pkts": 60, "rate_trace": str(log)}
    assert simulate(keys | {"duration_s": 90, "warmup_s": 40}).summary["utilization"] > 0.95


def test_ledbat_keeps_its_window_near_what_it_has_in_flight():
    """RFC 6817, section 2.4.2: the window is at most the flight size and one segment."""
    keys = {"variant": "ledbat", "rwnd_segs": 4, "duration_s": 5}
    assert window_series(keys)["cwnd_segs"][-1] <= 4 + 1


@pytest.mark.parametrize("ack", ["every", "linux"])
def test_bic_cycles_as_on_linux(ack, kernel):
    keys = {"variant": "bic", "rate_mbps": 20, "rtt_ms": 40, "queue_pkts": 100, "duration_s": 10}
    keys |= {"access_rate_mbps": 1000, "ack": ack, "warmup_s": 2}
    ours, linux = (window_series(keys | {"engine": e}) for e in ("packet", "linux"))
    peak_s = [
        x.filter(x["time_s"].is_between(2, 6)).top_k(1, by="cwnd_segs") for x in (ours, linux)
    ]
    assert peak_s[0]["time_s"][0] == approx(peak_s[1]["time_s"][0], abs=0.15)


def test_a_crowd_of_copa_flows_backs_off_and_is_flagged():
    keys = {"variant": "copa", "count": 20, "rate_mbps": 20, "rtt_ms": 40, "queue_pkts": 20}
    summary = simulate(keys | {"warmup_s": 20}).summary
    assert summary["loss_rate"] < 0.35 and "Copa and Vivace" in summary["suspect"]


@pytest.mark.parametrize(("loss", "is_flagged"), [(0.01, False), (0.03, True)])
def test_vivace_keeps_most_of_the_link_under_light_random_loss(loss, is_flagged):
    keys = {"variant": "vivace", "rate_mbps": 100, "rtt_ms": 30, "loss": loss, "warmup_s": 30}
    summary = simulate(keys).summary
    assert summary["utilization"] > 0.75
    assert ("Copa and Vivace" in (summary["suspect"] or "")) == is_flagged
