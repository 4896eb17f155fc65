"""A fit finds the network behind a capture, and says what it cannot tell."""

from pathlib import Path

import polars as pl
import pytest

import analysis
from benchmarks import fits
from tests.support.commands import QUICK, ccsweep

PATH = ("variant=cubic", "ack=linux", "rate_mbps=3", "rtt_ms=40", "duration_s=15")


def fitted(capsys, *words):
    assert ccsweep("simulate", *PATH, *words, "trace=true", "pcap=true", "out=run") == 0
    assert ccsweep("import", "run/trace.pcap", "out=measured") == 0
    capsys.readouterr()
    assert ccsweep("fit", "measured", "variant=cubic", "out=fit") == 0
    rows = pl.read_csv("fit/tables/fit.csv").rows()
    return {key: figures for key, *figures in rows}, " ".join(capsys.readouterr().out.split())


@pytest.mark.slow
def test_it_recovers_a_network_from_a_capture_of_linux(kernel):
    truth = {"variant": "linux_reno", "ack": "linux", "rate_mbps": 4.4, "rtt_ms": 33}
    found, _ = fits.fitted(truth := truth | {"queue_pkts": 25, "duration_s": 15}, ".")
    for key, tolerance in fits.TOLERANCES.items():
        best, low, high = found[key]
        assert best == pytest.approx(truth[key], rel=tolerance) and low <= truth[key] <= high
    assert ccsweep("run", "fit/scenario.yaml", "variant=cubic,bbr", "out=next", *QUICK) == 0
    assert Path("fit/figures/fit.png").exists()


def test_a_queue_that_never_filled_has_no_upper_limit(capsys):
    found, said = fitted(capsys, "queue_pkts=500", "loss=0.01")
    assert found["queue_pkts"][2] == float("inf") and "cannot tell queue_pkts" in said
    assert found["loss"][1] <= 0.01 <= found["loss"][2] and found["loss"][1] > 0


def test_nothing_fits_a_link_whose_rate_keeps_changing(capsys):
    _, said = fitted(capsys, "queue_pkts=40", "rate_schedule=[[3,0.5],[6,6],[9,0.5],[12,3]]")
    assert "Nothing fits" in said


def test_the_simulators_own_capture_gives_its_rtt_back_and_lies_over_each_panel(capsys):
    found, _ = fitted(capsys, "queue_pkts=50")
    assert found["rtt_ms"][1] <= 40 <= found["rtt_ms"][2] < 1.3 * found["rtt_ms"][1]
    words = ("variant=cubic,bbr", "aqm=droptail,codel", "out=next", *QUICK)
    assert ccsweep("run", "fit/scenario.yaml", *words) == 0
    for chosen, lines in (({}, [3, 3]), ({"variant": "bbr", "aqm": "codel"}, [2])):
        figure = analysis.plot(["measured", "next"], y="rtt_ms", kind="series", **chosen)
        assert [len(panel.lines) for panel in figure.axes] == lines
