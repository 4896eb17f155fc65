"""A policy as a variant: in a run, a sweep and on Linux."""

import runpy
import sys
from pathlib import Path

import numpy as np
import onnx
import polars as pl
import pytest

import analysis
import sweeps
from tests.support.commands import QUICK, ROOT, ccsweep

# Its action is zero where the RTT is the square root of 2 times the least.
WEIGHTS, BIAS = np.float32([-0.25, 0, -4, 0, 0, 0]), np.float32(0.125)
LINEAR = f"import numpy\ndef act(x):\n    return x @ numpy.float32({WEIGHTS.tolist()}) + {BIAS}\n"
PATH = {"ack": "linux", "rate_mbps": 10, "rtt_ms": 40, "queue_bdp": 2, "duration_s": 8}
PATH |= {"warmup_s": 4}
POLICY = PATH | {"variant": "policy", "variant.file": "linear.py"}


@pytest.fixture(autouse=True)
def linear(own_folder):
    Path("linear.py").write_text(LINEAR)


def write_model(name, inputs=6):
    model = onnx.parser.parse_model(
        f'<ir_version: 8, opset_import: ["": 17]> g (float[1, {inputs}] x) => (float[1] y)'
        " { p = MatMul(x, w) y = Add(p, b) }"
    )
    for key, value in (("w", np.resize(WEIGHTS, inputs)), ("b", np.array(BIAS))):
        model.graph.initializer.append(onnx.numpy_helper.from_array(value, key))
    onnx.save(model, name)


@pytest.mark.filterwarnings("error")
def test_a_policy_sees_in_a_run_what_it_saw_in_training():
    keys = PATH | {"jitter_ms": 0, "start_spread_s": 0}
    env = sweeps.make_env(keys | {"variant": "agent"})
    (observation, _), is_over = env.reset(seed=0), False
    while not is_over:
        observation, _, _, is_over, _ = env.step(observation @ WEIGHTS + BIAS)
    names = ["goodput_mbps", "rtt_mean_ms", "segments_sent"]
    run = sweeps.simulate(POLICY | keys).flows.select(names)
    assert env.result().flows.select(names).row(0) == pytest.approx(run.row(0), rel=1e-3)


@pytest.mark.parametrize("file", ["linear.py", "linear.onnx"])
@pytest.mark.parametrize("engine", ["packet", "linux"])
def test_a_policy_settles_where_its_action_is_zero(file, engine, request):
    write_model("linear.onnx")
    if engine == "linux":
        request.getfixturevalue("kernel")
    flow = sweeps.simulate(POLICY | {"variant.file": file, "engine": engine}).flows
    assert flow["goodput_mbps"].item() == pytest.approx(10 * 1460 / 1500, rel=0.02)
    assert flow["rtt_mean_ms"].item() == pytest.approx(2**0.5 * 41.2, rel=0.06)


@pytest.mark.parametrize("engine", ["packet", "linux"])
def test_a_policy_may_set_a_rate(engine, request):
    if engine == "linux":
        request.getfixturevalue("kernel")
    Path("linear.py").write_text("def act(x):\n    return {'rate_mbps': 3}")
    goodput_mbps = sweeps.simulate(POLICY | {"engine": engine}).summary["goodput_mbps"]
    assert goodput_mbps == pytest.approx(3 * 1460 / 1500, rel=0.03)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("def react(x): pass", "needs a function act"),
        ("def act(x):\n    return 1 / 0", "line 2: ZeroDivisionError"),
        ("def act(x):\n    return float('nan')", "finite number"),
        ("def act(x):\n    return {'cwnd_segs': 0}", "cwnd_segs must be a positive"),
    ],
)
def test_a_faulty_policy_is_refused_before_any_run(text, message):
    Path("linear.py").write_text(text)
    with pytest.raises(sweeps.InputError, match=message):
        sweeps.simulate(POLICY)


def test_a_model_for_another_observation_is_refused():
    write_model("wide.onnx", inputs=9)
    with pytest.raises(sweeps.InputError, match="6 numbers"):
        sweeps.simulate(POLICY | {"variant.file": "wide.onnx"})


WORDS = [f"{key}={value}" for key, value in POLICY.items()]


def test_the_files_content_is_part_of_the_runs_id():
    for name, text in (("one", LINEAR), ("same", LINEAR), ("other", LINEAR + " " * 4 + "pass")):
        Path("linear.py").write_text(text)
        assert ccsweep("run", *WORDS, f"out={name}", *QUICK) == 0
    one, same, other = (
        analysis.load(name).runs.collect()["run_id"].item() for name in ("one", "same", "other")
    )
    assert one == same != other


@pytest.mark.slow
@pytest.mark.xdist_group("ray")
def test_a_policy_is_swept_on_ray_until_steady_and_verified_on_linux(kernel):
    words = [word for word in WORDS if not word.startswith(("duration_s", "warmup_s"))]
    words += ["steady=true", "count=1,2", "seeds=2", "out=swept"]
    assert ccsweep("run", *words, *QUICK[1:], "executor=ray") == 0
    assert ccsweep("verify", "swept", "count=1", "until.max_seeds=4", *QUICK[:2]) == 0
    assert set(pl.read_csv("swept/tables/verify.csv")["point_verdict"]) == {"agrees"}


@pytest.mark.slow
def test_the_manuals_training_script_exports_a_policy_that_runs(monkeypatch):
    pytest.importorskip("stable_baselines3")  # CI does without PyTorch's gigabytes.
    monkeypatch.setattr(sys, "argv", ["train.py", "1"])
    runpy.run_path(str(ROOT / "docs/train.py"))
    assert sweeps.simulate(POLICY | {"variant.file": "policy.onnx"}).summary["goodput_mbps"] > 0
