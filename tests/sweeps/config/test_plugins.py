"""A controller of the user's own."""

import shutil
from pathlib import Path

import pytest

from analysis import load
from sweeps import InputError, RunError, simulate
from tests.support.commands import QUICK, ROOT, ccsweep

MINE = {"plugins": ["mine.py"], "variant": "mine"}


def test_one_of_our_controllers_works_as_a_plugin():
    shutil.copy(ROOT / "cc_core/packet/sender/controllers/cubic.py", "mine.py")
    ours, theirs = (
        simulate({"variant": "cubic", "variant.beta": 0.6}),
        simulate(MINE | {"variant.beta": 0.6}),
    )
    assert theirs.summary == ours.summary


def test_an_edit_is_masked_by_neither_a_cache_nor_stored_results(capsys):
    words = ("run", "plugins=[mine.py]", "variant=mine", "out=out", *QUICK)
    for segments, status in ((5, 0), (7, 2)):
        Path("mine.py").write_text(
            f"def on_ack(flow, cc, ack):\n    flow.cwnd = {segments} * flow.mss_bytes\n"
        )
        goodput_mbps = simulate(MINE | {"ack": "every", "warmup_s": 5}).summary["goodput_mbps"]
        assert goodput_mbps == pytest.approx(segments * 1460 * 8e-6 / 0.0815, rel=0.01)
        assert ccsweep(*words) == status
    assert "other plugin code" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("flow.cwnd += flow.mss", "has no field 'mss'"),
        ("flow.cwdn = 1.0", "has no field 'cwdn'"),
        ("flow.cwnd += gain", "gain"),
        ("flow.cwnd += = 1", "syntax"),
        ("flow.cwnd += helper(flow)", "cannot compile"),
    ],
)
def test_a_mistake_gets_a_short_error_at_its_line(line, message):
    helper = "def helper(flow):\n    return flow.cwnd + 'x'\n"
    Path("mine.py").write_text(f"def on_ack(flow, cc, ack):\n    {line}\n{helper}")
    with pytest.raises(InputError, match=message) as caught:
        simulate(MINE)
    assert (
        f"mine.py, line {4 if 'helper' in line else 2}" in str(caught.value)
        and len(str(caught.value)) < 400
    )


def test_with_the_jit_off_it_is_plain_python(monkeypatch, capsys):
    Path("mine.py").write_text(
        "import sys\ndef on_ack(flow, cc, ack):\n    print(sys._getframe().f_code.co_filename)\n"
    )
    monkeypatch.setattr("cc_core.jit.compiler.jit_enabled", lambda: False)
    simulate(MINE | {"duration_s": 0.1})
    assert "mine.py" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("line", "error"),
    [("raise ValueError('too late')", "too late"), ("flow.cwnd /= ack.lost_bytes", "ZeroDivision")],
)
def test_an_error_midway_fails_the_run(line, error, capsys):
    Path("mine.py").write_text(f"def on_ack(flow, cc, ack):\n  if ack.now_s > 1:\n    {line}\n")
    with pytest.raises(RunError, match=f"mine raised .*{error}"):
        simulate(MINE)
    words = ("run", "plugins=[mine.py]", "variant=mine", "duration_s=0.5,2", "out=out", *QUICK)
    assert ccsweep(*words) == 1 and error in capsys.readouterr().err
    assert load("out").runs.collect()["duration_s"].to_list() == [0.5]


def test_a_window_that_is_no_number_fails_the_run():
    Path("mine.py").write_text(
        "import math\nBASE = 'sack'\ndef on_ack(flow, cc, ack):\n"
        "    flow.cwnd = math.nan if ack.now_s > 0.5 else 9000.0\n"
    )
    with pytest.raises(RunError, match="NaN"):
        simulate(MINE | {"duration_s": 0.9})
