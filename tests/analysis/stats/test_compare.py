"""analysis.compare and `ccsweep compare`."""

from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal
from pytest import approx

from analysis import compare, load
from analysis.formats.text_table import TextTable
from tests.support.commands import QUICK, ccsweep

SWEEP = ("run", "count=3", "duration_s=5", "rtt_ms=20,60", "seeds=4", *QUICK)


def test_differences_are_paired_by_seed_and_the_largest_come_first():
    assert ccsweep(*SWEEP, "variant=reno,sack,cubic", "out=out") == 0
    assert ccsweep("compare", "out", "base=variant:reno") == 0
    table = pl.read_csv("out/tables/compare.csv")
    runs = load("out").runs.filter(rtt_ms=60).sort("seed").collect()
    base, value = (runs.filter(variant=name)["jain"] for name in ("reno", "cubic"))
    row = table.filter(metric="jain", variant="cubic", rtt_ms=60).row(0, named=True)
    assert [row[name] for name in ("base", "value", "difference", "difference_ci95")] == approx(
        [base.mean(), value.mean(), (value - base).mean(), 3.182 * (value - base).std() / 2],
        rel=1e-3,
    )
    for rows in table.partition_by("metric"):
        assert rows["difference"].abs().is_sorted(descending=True)
    assert compare("out", base="variant:reno")["difference"].to_list() == approx(
        table["difference"]
    )
    assert compare("out", base="rtt_ms:20", y="jain", variant="sack").height == 1


def test_two_sweeps_compare_as_two_values_of_an_axis_do(capsys):
    for aqm in ("droptail", "red", "droptail,red"):
        assert ccsweep(*SWEEP, f"aqm={aqm}", f"out={aqm}") == 0
    within = compare("droptail,red", base="aqm:droptail").drop("aqm")
    assert_frame_equal(compare("droptail", "red"), within)
    assert ccsweep(*SWEEP[:-4], "seeds=6", *QUICK, "aqm=red", "out=red") == 0
    assert ccsweep("compare", "droptail", "red") == 0
    assert "4 runs have no twin" in capsys.readouterr().out
    assert {"compare.csv", "compare.md", "compare.tex", "loss.md", "loss.tex"} <= {
        path.name for path in Path("droptail/tables").iterdir()
    }


def test_an_axis_zipped_to_the_base_is_not_matched():
    assert ccsweep(*SWEEP, "queue_pkts=10,30", "zip=[rtt_ms,queue_pkts]", "out=out") == 0
    assert compare("out", base="rtt_ms:20", y="jain").select("queue_pkts", "pairs").rows() == [
        (30, 4)
    ]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("out", "base=AXIS:VALUE"),
        ("out base=rtt_ms:5", "it has 20, 60"),
        ("out gone", "sweep.yaml"),
    ],
)
def test_bad_words_are_refused(words, message, capsys):
    assert ccsweep(*SWEEP, "out=out") == 0
    assert ccsweep("compare", *words.split()) == 2 and message in capsys.readouterr().err


def test_names_stay_text_in_markdown_and_latex():
    table = TextTable("A", ["case", "loss_rate"], [["\\input{x}|<b>&_50%", "1 ± 2"]], 1)
    assert r"| \\input{x}\|\<b\>\&\_50% | 1 ± 2 |" in table.markdown()
    assert (
        r"\textbackslash{}input\{x\}\textbar{}\textless{}b\textgreater{}\&\_50\% & 1 $\pm$ 2 \\"
        in table.latex()
    )


def test_a_groups_key_that_only_one_sweep_sets_is_named(capsys):
    keys = ("run", "flows.a.count=1", "flows.b.count=1", "duration_s=2", *QUICK)
    assert ccsweep(*keys, "out=plain") == ccsweep(*keys, "flows.b.rtt_ms=20", "out=near") == 0
    assert ccsweep("compare", "plain", "near") == 0
    assert "flows.b.rtt_ms (not set, then 20" in " ".join(capsys.readouterr().out.split())
