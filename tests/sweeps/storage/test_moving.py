"""Results that are copied, merged, or kept on a file system without locks."""

import errno
import fcntl
import shutil
from pathlib import Path

import pytest

from analysis import load
from sweeps.errors import InputError
from sweeps.storage.folder import hold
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
