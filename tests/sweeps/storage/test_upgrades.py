"""A sweep goes on under any release whose results for it are the same, and under no other."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import fingerprints
from tests.support.commands import CCSWEEP, LOCAL, QUICK, ROOT, ccsweep, contents

SWEEP = ("run", "count=2", "duration_s=2", "rate_mbps=2", "variant=sack,cubic", "out=out", *QUICK)
CUBIC = "cc_core/packet/sender/controllers/cubic.py"


def test_no_result_or_run_id_changes_without_a_new_result_version():
    now = {name: fingerprints.take(keys) for name, keys in fingerprints.cases()}
    assert fingerprints.undeclared(fingerprints.recorded(), now) == [], (
        "see cc_core/runtime/result_versions.py"
    )
    assert now == fingerprints.recorded(), "run: python -m tests.support.fingerprints"


def test_a_new_column_needs_no_new_version_and_a_changed_one_is_named():
    then = {"case": {"run_id": "0", "version": 1, "results": {"jain": "aa", "drops": "bb"}}}
    for results, changed in (({"extra": "cc"}, []), ({"drops": "cc"}, ["case: drops"])):
        now = {"case": then["case"] | {"results": then["case"]["results"] | results}}
        assert fingerprints.undeclared(then, now) == changed


def later_release(*edits):
    """A function that runs a command of an edited copy. With the JIT off, it need not compile."""
    for package in ("cc_core", "sweeps", "analysis", "conf"):
        shutil.copytree(ROOT / package, f"later/{package}")
    for name, old, new in edits:
        text = Path("later", name).read_text()
        assert old in text
        Path("later", name).write_text(text.replace(old, new, 1))
    environment = os.environ | {"PYTHONPATH": str(Path("later").absolute())}

    def run(*words):
        done = subprocess.run(
            [sys.executable, CCSWEEP, *words],
            env=environment | {"NUMBA_DISABLE_JIT": "1"},
            capture_output=True,
            text=True,
        )
        return done.returncode, done.stdout + done.stderr

    return run


@pytest.mark.slow
def test_a_sweep_is_finished_by_a_release_with_other_structure_a_new_key_and_a_new_column():
    assert ccsweep(*SWEEP) == 0
    later = later_release(
        (CUBIC, "\nfrom ", "\n# A comment\nfrom "),
        (CUBIC, "(State):\n", '(State):\n    novelty: float = param(1, 0, 2, "New")\n'),
        *(
            ("conf/schema.yaml", f"\n{x}:\n", f"\n{x}:\n  new_{x}: {{type: int, default: 0}}\n")
            for x in ("run", "link", "flow")
        ),
        ("cc_core/runtime/result_versions.py", "= {", '= {"controller=bbr": 99, '),
        (
            "cc_core/metrics/harm.py",
            "    flows =",
            '    batch.runs["novel"] = batch.runs["jain"]\n    flows =',
        ),
    )
    status, said = later(*SWEEP, "seeds=2")
    assert status == 0 and "2 runs to do, 2 stored" in said and "same results" in said, said
    assert ccsweep(*SWEEP[:-4], "seeds=2", "out=undisturbed", *LOCAL) == 0
    runs, flows = contents("out")
    assert [run.pop("novel") is None for run in runs] == [True, False] * 2
    assert (runs, flows) == contents("undisturbed")


@pytest.mark.parametrize(
    ("edit", "reason"),
    [
        (
            ("cc_core/runtime/result_versions.py", '=cubic": 2', '=cubic": 99'),
            "controller=cubic gives",
        ),
        (("cc_core/scenario.py", "HEADER_BYTES = 40", "HEADER_BYTES = 41"), "another scenario"),
        (("cc_core/packet/network/wire.py", "+ 0.5)", "+ 1e8)"), "has another"),
    ],
    ids=["declared", "resolved otherwise", "undeclared"],
)
def test_changed_results_are_never_mixed_and_a_dry_run_says_so(edit, reason):
    assert ccsweep(*SWEEP) == 0
    before, later = contents("out"), later_release(edit)
    made_by = "ccsweep " + subprocess.check_output([CCSWEEP, "--version"], text=True).strip()
    for words, expected in ((["dry_run=true"], 0), ([], 2)):
        status, said = later(*SWEEP, "seeds=2", *words)
        assert status == expected and reason in said and made_by in said, said
    assert contents("out") == before


def test_a_new_link_key_takes_three_files_and_the_other_engines_refuse_it(kernel):
    network = "cc_core/packet/network"
    later = later_release(
        ("conf/schema.yaml", "\nlink:\n", "\nlink:\n  hold_ms: {type: float, default: 0}\n"),
        (f"{network}/state.py", "    reorder_ps: int\n", "    reorder_ps: int\n    hold_ps: int\n"),
        (
            f"{network}/departure.py",
            "    if packet.flags & DOOMED:",
            "    left_ps += link.hold_ps\n    if packet.flags & DOOMED:",
        ),
    )
    run = ("simulate", "variant=cubic", "ack=linux", "size_bytes=1", "hold_ms=200")
    took_s = re.search(r"completion_p50_s +(\S+)", later(*run)[1])[1]
    assert float(took_s) == pytest.approx(0.08 + 2 * 0.2, abs=0.05)
    for engine in ("fluid", "linux"):
        status, said = later(*run[:-2], run[-1], f"engine={engine}")
        assert status == 2 and "hold_ms; remove it, or use engine=packet" in said, said
