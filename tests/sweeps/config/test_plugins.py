"""A controller of the user's own."""

import pickle
import shutil
from pathlib import Path

import numpy as np
import pytest

from analysis import load
from sweeps import InputError, RunError, simulate
from sweeps.config.reading.presets import Presets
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


AT_A_RATE = """{}
OWNS_WINDOW = True
def on_ack(flow, cc, ack):
    flow.cwnd, flow.pacing_rate = 1e6, {} * 125_000
"""
WITH_DATA = ("from cc_core.plugin import data\nRATES = data('rate.npy')", "RATES[0, 1]")


@pytest.mark.parametrize(
    "source",
    [
        WITH_DATA,
        ("import numpy as np\nRATE = float(np.load('rate.npy')[0, 1])", "RATE"),
        ("import os\nRATE = float(os.environ['RATE'])", "RATE"),
    ],
)
def test_whatever_a_plugin_reads_is_part_of_its_runs(source, monkeypatch, capsys):
    Path("mine.py").write_text(AT_A_RATE.format(*source))
    for mbps, status in ((2, 0), (5, 2)):
        np.save("rate.npy", [[0.0, mbps]])
        monkeypatch.setenv("RATE", str(mbps))
        summary = simulate({"plugins": ["mine.py"], "variant": "mine"}).summary
        assert summary["goodput_mbps"] == pytest.approx(mbps, rel=0.01)
        assert ccsweep("run", "plugins=[mine.py]", "variant=mine", "out=out", *QUICK) == status
    assert "other plugin code" in capsys.readouterr().err


def test_data_is_found_beside_the_plugin_and_travels_with_it():
    Path("far").mkdir()
    Path("far/mine.py").write_text(AT_A_RATE.format(*WITH_DATA))
    np.save("far/rate.npy", np.full((500, 500), 3.0))  # numba treats a large array differently.
    summary = simulate({"plugins": ["far/mine.py"], "variant": "mine"}).summary
    assert summary["goodput_mbps"] == pytest.approx(3, rel=0.01)
    sent = pickle.dumps(presets := Presets(plugins=[Path("far/mine.py")]))
    shutil.rmtree("far")
    assert pickle.loads(sent).plugins == presets.plugins


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (("import numpy as np", "np.random.random()"), "use uniform"),
        (("from random import random", "random()"), "use uniform"),
        (("import random\nRATE = random.random()", "RATE"), "change each time"),
        (WITH_DATA, "line 2: .*rate.npy"),
    ],
)
def test_a_plugin_that_could_not_be_repeated_is_refused(source, message):
    Path("mine.py").write_text(AT_A_RATE.format(*source))
    with pytest.raises(InputError, match=message):
        simulate({"plugins": ["mine.py"], "variant": "mine"})
