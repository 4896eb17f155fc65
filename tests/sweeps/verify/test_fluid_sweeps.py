"""The packet engine as the judge of a fluid sweep."""

from pathlib import Path

import polars as pl
import pytest
from pytest import approx

from analysis import load
from tests.support.commands import QUICK, ccsweep

RUN = ("engine=fluid", "duration_s=20", "warmup_s=10", "start_spread_s=2", "out=out", *QUICK)
CHECK = ("verify", "out", "seeds=1", "executor=inline", "mlflow.enabled=false")


@pytest.fixture(autouse=True)
def small_limit(monkeypatch):
    monkeypatch.setattr("sweeps.verify.scaling.MAX_FLOWS", 100)


def test_large_points_are_scaled_down_and_small_ones_run_as_they_are(capsys):
    Path("s.yaml").write_text(
        "queue_bdp: 1\ncases:\n  small: {count: 40, rate_mbps: 80}\n"
        "  large: {count: 1000000, rate_mbps: 2000000}\n"
    )
    assert ccsweep("run", "s.yaml", *RUN) == 0
    assert ccsweep(*CHECK) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "Against the packet engine, at 2 point(s). Agrees: 2" in said
    assert "from 1,000,000 flows on 2,000,000 Mbit/s to 100 flows on 200 Mbit/s" in said
    assert "scaled down" in said and "from 40 flows" not in said and "loss_rate 50%" in said
    goodput = pl.read_csv("out/tables/verify.csv").filter(metric="goodput_mbps").sort("ours")
    assert goodput["packet"].to_list() == approx([80 * 1460 / 1500, 2e6 * 1460 / 1500], rel=0.02)
    assert goodput["linux"].count() == 0


@pytest.mark.parametrize(
    "keys",
    [
        ("aqm=red", "aqm.min_pkts=20000", "aqm.max_pkts=80000", "aqm.weight=2e-6"),
        ("aqm=step", "variant=dctcp", "aqm.mark_pkts=30000"),
        ("topology=parking_lot", "hops=2", "aqm=pie"),
    ],
)
def test_thresholds_and_every_link_are_scaled_too(keys):
    assert ccsweep("run", "count=50000", "rate_mbps=100000", "queue_bdp=1", *keys, *RUN) == 0
    assert ccsweep(*CHECK, "engine=packet", "until.max_seeds=1") == 0
    assert load("out/verify").flows.collect().height < 110
    queue = pl.read_csv("out/tables/verify.csv").filter(metric="queue_delay_ms")
    # For DCTCP the fluid is a third too low, so the judge is engine=linux on the small scenario.
    expected_ms = 2.48 if "aqm=step" in keys else queue["ours"][0]
    assert queue["packet"][0] == approx(expected_ms, rel=0.3)


def test_a_sweep_of_packets_cannot_be_its_own_judge(capsys):
    assert ccsweep("run", "duration_s=2", "out=out", *QUICK) == 0
    assert ccsweep(*CHECK, "engine=packet") != 0
    assert "only points that ran with engine=fluid" in capsys.readouterr().err


def test_the_user_can_name_the_points_to_check():
    assert ccsweep("run", "count=20", "rate_mbps=40", "rtt_ms=40,60,80", *RUN) == 0
    assert ccsweep(*CHECK, "rtt_ms=60", "timeout_s=100") == 0
    assert set(pl.read_csv("out/tables/verify.csv")["rtt_ms"]) == {60}
    assert ccsweep(*CHECK, "rtt_ms=61") == ccsweep(*CHECK, "loss=0") == 2


def test_with_a_kernel_both_engines_judge(kernel, capsys):
    keys = ("count=16", "rate_mbps=10", "variant=cubic,sack", "ack=linux")
    assert ccsweep("run", *keys, *RUN) == ccsweep(*CHECK, "until.max_seeds=2") == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "Against the packet engine, at 2" in said and "Against Linux" in said
    assert "1 point(s) were not checked on Linux: engine=linux cannot take variant=sack" in said
    cubic, sack = pl.read_csv("out/tables/verify.csv").filter(metric="goodput_mbps").to_dicts()
    assert (cubic["packet"], cubic["linux"]) == approx((9.73, 9.73), rel=0.02)
    assert sack["linux"] is None
