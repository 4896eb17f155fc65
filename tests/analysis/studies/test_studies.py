"""Every study runs, and each claim comes out as the docs say."""

import json
import re
from pathlib import Path

import polars as pl
import pytest

from sweeps.cli.commands.reproduce import FOLDED_INTO, NEED_A_KERNEL
from sweeps.config.reading.presets import built_in
from tests.support.commands import LOCAL, ROOT, ccsweep

# These take minutes, so a part of each is run here. `make bench NAMES=testbeds` runs them whole.
PARTS = {
    "ware": ("flows.bbr.variant=bbr", "flows.bbr.count=1,8", "queue_bdp=2,16", "seeds=1"),
    "scherrer": ("queue_pkts=165", "seeds=1"),
    "mishra": ("queue_bdp=10", "seeds=1"),
    "cao": ("rate_mbps=20,100", "rtt_ms=10,100"),
    "philip": ("count=30", "rtt_ms=20"),
    "dctcp": ("seeds=1",),
    "gomez": ("queue_pkts=865",),
    "sarpkaya_l4s": ("queue_pkts=165",),
}
DOCUMENTED_MISSES = {"mishra": 1, "sarpkaya_l4s": 2}  # Those that lie in these parts
WHOLE = sorted({*built_in("study")} - {*NEED_A_KERNEL, *FOLDED_INTO, *PARTS, "scorecard"})
SLOW = ("fluid_vs_packet", "buffer_sizing", "home", "throughput_law", "rtt_fairness")


def documented(study):
    text = "\n".join(path.read_text() for path in ROOT.glob("docs/studies-*.md"))
    section = text.partition(f"## {study}\n")[2].partition("\n## ")[0]
    return re.findall(r"^\| (.*?) \|.*\| \**(holds|differs)\**", section, re.MULTILINE)


@pytest.mark.parametrize(
    "study", [pytest.param(name, marks=[pytest.mark.slow] * (name in SLOW)) for name in WHOLE]
)
def test_the_claims_come_out_as_documented(study):
    assert ccsweep("reproduce", study, "out=out", *LOCAL) == 0
    claims = json.loads(Path("out/claims.json").read_text())
    assert claims and list(Path("out/figures").iterdir())
    claims.sort(key=lambda claim: claim["published"] is None)
    assert [
        (c["claim"], {True: "holds", False: "differs"}[c["holds"]]) for c in claims
    ] == documented(study)
    assert all((c["published"] is None) != (c["our_expectation"] is None) for c in claims)
    assert all(claim["cause"] for claim in claims if not claim["holds"])


@pytest.mark.parametrize("study", PARTS)
def test_a_part_of_each_testbed_is_met(study):
    assert ccsweep("reproduce", study, *PARTS[study], "out=out", *LOCAL) == 0
    points = pl.read_csv("out/tables/testbed.csv").filter(pl.col("verdict") != "not judged")
    assert points.height == {
        "ware": 4,
        "cao": 16,
        "philip": 3,
        "dctcp": 3,
        "gomez": 1,
        "sarpkaya_l4s": 10,
    }.get(study, 5)
    margin = 0.15 * points["published"] if study in ("cao", "dctcp") else 0.1
    is_met = (points["ours"] - points["published"]).abs() <= margin
    assert (~is_met).sum() == DOCUMENTED_MISSES.get(study, 0)
    assert is_met.equals(points["verdict"] == "met") and list(Path("out/figures").iterdir())


def test_a_point_that_misses_is_counted_as_missed():
    words = ("variant=bbr", "queue_pkts=67", "rate_mbps=10", "rtt_ms=50", "access_rate_mbps=5")
    assert ccsweep("reproduce", "cao", *words, "out=out", *LOCAL) == 0
    assert pl.read_csv("out/tables/testbed.csv")["verdict"].to_list() == ["missed"]
    assert json.loads(Path("out/claims.json").read_text())[0]["measured"] == 0


def test_our_own_pass_marks_are_not_shown_as_published(capsys):
    assert ccsweep("reproduce", "scherrer", *PARTS["scherrer"], "out=out", *LOCAL) == 0
    assert {c["published"] for c in json.loads(Path("out/claims.json").read_text())} == {None}
    page, said = Path("out/report.html").read_text(), capsys.readouterr().out
    assert "Our own expectations" in page and "Published claims" not in page
    assert "our own expectation: nearly all" in said and "published:" not in said


def test_a_folded_study_still_runs(capsys):
    assert ccsweep("reproduce", "bbr_vs_cubic", "seeds=1", "out=out", *LOCAL) == 0
    assert "ware" in capsys.readouterr().out and Path("out/figures/shares.png").exists()


@pytest.mark.slow
@pytest.mark.xdist_group("ray")
def test_the_study_against_linux_judges_each_scenario_by_its_band(kernel):
    """The study's pass mark is 85%. Of 19 scenarios at that rate, 13 agree 98 times in 100."""
    words = ("sample.points=1", "seeds=2", "out=out", "mlflow.enabled=false")
    assert ccsweep("reproduce", "packet_vs_linux", *words) == 0
    (claim,) = json.loads(Path("out/claims.json").read_text())
    assert claim["claim"] == documented("packet_vs_linux")[0][0]
    assert claim["measured"] in [pytest.approx(agree / 19) for agree in range(13, 20)]
    assert Path("out/figures/errors.png").exists()


def test_a_study_can_be_varied_and_says_what_it_cannot_tell():
    assert ccsweep("reproduce", "jacobson_startup", "queue_pkts=40", "out=roomy", *LOCAL) == 0
    assert (
        json.loads(Path("roomy/claims.json").read_text())[0]["measured"] > 19
    )  # The window fits now.
    assert ccsweep("reproduce", "fack_recovery", "variant=newreno", "out=other", *LOCAL) == 0
    assert json.loads(Path("other/claims.json").read_text())[0]["holds"] is None


def test_users_keep_their_own_studies():
    Path("conf/study").mkdir(parents=True)
    Path("conf/study/full.yaml").write_text("warmup_s: 20\n")
    Path("conf/study/full.py").write_text(
        "from analysis import near\ndef claims(data):\n    yield near('Full', 'me', 1,"
        " data.mean('utilization'), 0.01)\n"
    )
    assert ccsweep("reproduce", "full", "out=out", *LOCAL) == 0
    assert json.loads(Path("out/claims.json").read_text())[0]["holds"] is True
    Path("conf/study/full.py").write_text("def claims(data):\n    yield data.mean('utilisation')\n")
    assert ccsweep("reproduce", "full", "out=out", *LOCAL) == 2


def test_a_varied_study_keeps_no_cause_that_it_has_not_checked(capsys):
    assert ccsweep("reproduce", "jacobson_startup", "queue_pkts=10,40", "out=out", *LOCAL) == 0
    claims = json.loads(Path("out/claims.json").read_text())
    assert False in [claim["holds"] for claim in claims] and not any(c["cause"] for c in claims)
    assert "You gave queue_pkts several values" in capsys.readouterr().out


def test_a_changed_study_says_what_changed_and_keeps_to_its_own_span(capsys):
    assert ccsweep("reproduce", "jacobson_startup", "out=plain", *LOCAL) == 0
    assert ccsweep("reproduce", "jacobson_startup", "queue_pkts=40", "out=roomy", *LOCAL) == 0
    assert ccsweep("compare", "plain", "roomy") == 0
    assert ccsweep("reproduce", "fack_recovery", *LOCAL) == 0
    said = " ".join(capsys.readouterr().out.split())
    assert "queue_pkts, which is 30 in the unchanged" in said and "queue_pkts (30, then 40)" in said
    assert "runs are suspect" in said and "steady=true" not in said
