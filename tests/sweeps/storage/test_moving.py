"""Results that are copied, merged, or kept on a file system without locks."""

import errno
import fcntl
import shutil
from pathlib import Path

import pytest

from analysis import load
from sweeps.errors import InputError
from sweeps.storage.folder import hold
from sweeps.storage.merge import merge
from tests.support.commands import QUICK, ccsweep

RUN = ("run", "count=2", "duration_s=3", "series_s=1", *QUICK)


def tables(name):
    results = load(name)
    runs = results.runs.collect()
    return [
        runs.select(sorted(runs.columns)).sort("run_id"),
        results.flows.collect().sort("run_id", "flow"),
        results.series.collect().sort("run_id", "time_s"),
    ]


def test_a_copied_part_counts_once_and_the_sweep_resumes():
    assert ccsweep(*RUN, "rtt_ms=20,40", "seeds=2", "out=out") == 0
    before, means = tables("out"), load("out").table()
    for part in list(Path("out").glob("*/*.parquet")):
        shutil.copy(part, part.with_stem(f"{part.stem} (1)"))
    assert all(a.equals(b) for a, b in zip(before, tables("out"), strict=True))
    assert load("out").table().equals(means)
    assert ccsweep(*RUN, "rtt_ms=20,40", "seeds=3", "out=out") == 0
    assert tables("out")[0].height == 6


@pytest.mark.slow
def test_a_merge_equals_the_whole_sweep_and_leaves_its_sources():
    parts = {"a": ("rtt_ms=20,40",), "b": ("rtt_ms=40,80",), "c": ("rtt_ms=20,40,80", "aqm=codel")}
    for name, words in (parts | {"whole": ("rtt_ms=20,40,80", "aqm=droptail,codel")}).items():
        assert ccsweep(*RUN, *words, "seeds=2", f"out={name}") == 0
    files = {path: path.read_bytes() for path in Path("a").rglob("*") if path.is_file()}
    assert ccsweep("merge", *parts, "out=merged") == 0
    assert load("merged").axes == ["rtt_ms", "aqm"]
    assert all(a.equals(b) for a, b in zip(tables("merged"), tables("whole"), strict=True))
    assert files == {path: path.read_bytes() for path in Path("a").rglob("*") if path.is_file()}
    assert ccsweep("merge", "a", "b", "out=merged") == 2


def test_results_of_different_versions_are_not_merged(capsys):
    assert ccsweep(*RUN, "out=a") == 0
    shutil.copytree("a", "b")
    Path("b/sweep.yaml").write_text(
        Path("a/sweep.yaml").read_text().replace("metrics: 1", "metrics: 9")
    )
    assert ccsweep("merge", "a", "b", "out=merged") == 2 and not Path("merged").exists()
    assert "different versions" in capsys.readouterr().err


def test_without_the_systems_locks_a_folder_still_has_one_writer(monkeypatch):
    def refuse(*arguments):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)  # No such file system can be mounted in a test.
    with hold(Path("out")), pytest.raises(InputError, match="another sweep"), hold(Path("out")):
        pass
    assert ccsweep(*RUN, "out=out") == 0


@pytest.mark.parametrize(
    ("file", "text", "words"),
    [
        ("log.csv", "time_s,rate_mbps\n0,{0}\n1,{0}\n", ["rate_trace=log.csv"]),
        (
            "mine.py",
            "def on_ack(flow, cc, ack):\n    flow.cwnd = {0}000.0\n",
            ["plugins=[mine.py]", "variant=mine"],
        ),
    ],
)
def test_runs_of_an_edited_input_are_never_pooled_as_seeds(file, text, words, capsys):
    for seed, value in enumerate((20, 2)):
        Path(file).write_text(text.format(value))
        assert ccsweep(*RUN, *words, f"seed={seed}", f"out={seed}") == 0
    assert ccsweep("merge", "0", "1", "out=merged") == 2
    assert "has changed between them" in capsys.readouterr().err
    assert ccsweep(*RUN, *words, "seed=1", "out=0") == 2


def test_merging_an_unfinished_sweep_says_so(capsys):
    for seeds in (1, 2):
        assert ccsweep(*RUN, f"seeds={seeds}", "out=a") == 0
    assert ccsweep(*RUN, "seed=5", "out=b") == ccsweep("merge", "a", "b", "out=whole") == 0
    assert "unfinished" not in capsys.readouterr().out
    max(Path("a/runs").iterdir()).unlink()
    assert ccsweep("merge", "a", "b", "out=part") == 0
    assert "is unfinished" in " ".join(capsys.readouterr().out.split())


@pytest.mark.parametrize("lacking", [[], ["sweep.yaml"]])
def test_a_merge_that_was_killed_can_be_run_again(lacking):
    assert ccsweep(*RUN, "out=a") == ccsweep(*RUN, "seed=5", "out=b") == 0
    merge([load("a"), load("b")], Path("merged"))  # This stops short of the report.
    for name in lacking:
        Path("merged", name).unlink()
    assert ccsweep("merge", "a", "b", "out=merged") == 0
    assert sorted(load("merged").runs.collect()["seed"]) == [0, 5]
    assert ccsweep("merge", "a", "b", "out=merged") == 2
