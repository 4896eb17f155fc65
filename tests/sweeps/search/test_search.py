"""`ccsweep search`, on problems whose answers follow from a formula or are well known."""

import json
import signal
from pathlib import Path

import polars as pl
import pytest
import yaml

from analysis import load, plot
from sweeps import simulate
from tests.support.commands import LOCAL, ROOT, ccsweep, parts, start, wait_for
from tests.support.traffic import PAYLOAD

# Constant-rate traffic into 10 Mbit/s: goodput is the lesser rate, and the rest is lost.
FLOOD = {"variant": "cbr", "duration_s": 10, "warmup_s": 2, "rtt_ms": 10, "queue_pkts": 20}
RATE = {"variant.rate_mbps": {"low": 1, "high": 100, "log": True}}


def search(fixed, *words, status=0, out="out", **section):
    Path("s.yaml").write_text(yaml.safe_dump(fixed | {"search": section}, sort_keys=False))
    assert ccsweep("search", "s.yaml", f"out={out}", *words, *LOCAL) == status
    return status or json.loads(Path(out, "search.json").read_text())


def example(name, *words):
    assert ccsweep("search", f"{ROOT}/conf/search/{name}.yaml", "out=out", *words, *LOCAL) == 0
    return json.loads(Path("out/search.json").read_text())


def test_it_finds_the_edge_of_a_bound_and_drops_a_key_that_does_not_matter():
    space = RATE | {"rtt_ms": {"low": 5, "high": 50}}
    bound = {"utilization": {"high": 0.5}}
    best = search(FLOOD, maximize="goodput_mbps", subject_to=bound, runs=200, space=space)["best"]
    assert best["values"] == {"variant.rate_mbps": pytest.approx(5, rel=0.03)}
    assert best["means"][0] == pytest.approx(5 * PAYLOAD, rel=0.03)
    again = simulate(yaml.safe_load(Path("out/best.yaml").read_text())).summary
    assert again["goodput_mbps"] == pytest.approx(best["means"][0], rel=0.01)
    assert sum(pl.read_parquet(f).height for f in Path("out").glob("**/runs/*.parquet")) <= 200
    assert plot("out", y="goodput_mbps", x="variant.rate_mbps", kind="scatter").axes
    assert {"progress", "best_goodput"} <= {file.stem for file in Path("out/figures").iterdir()}


def test_the_answer_is_measured_on_seeds_that_did_not_choose_it():
    fixed = {"loss": 0.02, "duration_s": 5, "seeds": 2}
    found = search(
        fixed, minimize="goodput_mbps", runs=120, space={"rtt_ms": {"low": 50, "high": 51}}
    )
    chosen_on, final = (load(folder).runs.collect() for folder in ("out", "out/best"))
    assert not {*chosen_on["seed"]} & {*final["seed"]}
    assert found["best"]["means"][0] == pytest.approx(final["goodput_mbps"].mean())
    assert found["best"]["ci95"][0] > 0


@pytest.mark.parametrize(("over", "best_mbps"), [("worst", 4), ("mean", 8)])
def test_tuning_takes_the_mean_or_the_worst_of_the_scenarios(over, best_mbps):
    fixed = FLOOD | {"grid": {"rate_mbps": [4, 12]}}
    best = search(fixed, maximize="goodput_mbps", over=over, runs=100, space=RATE)["best"]
    assert best["means"][0] == pytest.approx(best_mbps * PAYLOAD, rel=0.01)


@pytest.mark.parametrize(
    ("gap_as", "most"), {"difference": 8 * PAYLOAD, "ratio": 3, "distance": 2 / 3}.items()
)
def test_a_gap_pairs_two_values_of_a_key(gap_as, most):
    gap = {"rate_mbps": [12, 4]}
    best = search(FLOOD, maximize="goodput_mbps", gap=gap, gap_as=gap_as, runs=100, space=RATE)[
        "best"
    ]
    assert best["means"][0] == pytest.approx(most, rel=0.01)


def test_two_objectives_give_a_front():
    space = {"rwnd_segs": {"low": 1, "high": 60}}
    found = search(
        {"duration_s": 10}, maximize="goodput_mbps", minimize="segments_sent", runs=200, space=space
    )
    front = sorted(row["means"] for row in found["finalists"] if row["is_on_front"])
    assert len(front) >= 4 and sorted(front, key=lambda means: means[1]) == front


def test_a_drawn_schedule_stays_in_its_bounds():
    space = {"rate_schedule": {"low": 2, "high": 8, "steps": 4, "step_s": 2.5}}
    best = search(
        FLOOD | {"variant.rate_mbps": 20}, minimize="goodput_mbps", runs=300, space=space
    )["best"]
    assert 2 * PAYLOAD * 0.99 <= best["means"][0] <= 2.3


def test_suspect_and_invalid_candidates_do_not_win_unnoticed(capsys):
    fixed = {"variant": "vivace", "duration_s": 20, "aqm": "red", "aqm.max_pkts": 20}
    space = {"loss": [0.001, 0.05], "aqm.min_pkts": {"low": 5, "high": 30}}
    found = search(fixed, minimize="goodput_mbps", runs=80, space=space)
    said = " ".join(capsys.readouterr().out.split())
    assert found["tried"][found["winner"] - 1]["values"]["loss"] == 0.001
    assert "had a suspect run" in said and "made no valid scenario" in said
    search(fixed, minimize="goodput_mbps", runs=80, space=space, suspect="allow")
    assert "The answer is suspect" in capsys.readouterr().out


def test_a_parameter_of_a_choice_that_lost_is_not_in_the_answer():
    space = {"aqm": ["droptail", "codel"], "aqm.target_ms": {"low": 1, "high": 3}}
    search({"aqm": "codel", "duration_s": 10}, maximize="queue_delay_ms", runs=60, space=space)
    assert "target_ms" not in Path("out/best.yaml").read_text()
    assert ccsweep("simulate", "out/best.yaml") == 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"minimize": "jian"}, "did you mean jain"),
        ({"minimize": "share.nobody"}, "unknown metric"),
        ({"maximize": "jain"}, "two different"),
        ({"runs": 5}, "give at least"),
        ({"space": {"rtt": [1, 2]}}, "rtt_ms"),
        ({"space": {"loss": {"low": 0, "high": 2}}}, "loss"),
        ({"space": {"variant": ["reno", "cubik"]}}, "cubic"),
        ({"space": {"variant.nothing": [1, 2]}}, "nothing"),
        ({"gap": {"variant": ["reno"]}}, "two values"),
        ({"subject_to": {"jain": 0.9}}, "bounds metrics"),
        ({"budget": 100}, "unknown key"),
    ],
)
def test_bad_input_is_refused_before_any_work(change, message, capsys):
    search({}, status=2, **{"minimize": "jain", "space": {"rtt_ms": [10, 20]}} | change)
    assert message in capsys.readouterr().err and not Path("out").exists()


def test_bbr_is_found_to_starve_cubic_in_a_shallow_buffer():
    best = example("starves_cubic", "variant=bbr")["best"]
    assert best["means"][0] < 0.05 and best["values"]["queue_bdp"] < 1


def test_bursts_at_the_pace_of_its_timeouts_are_found_to_shut_reno_out():
    best = example("shrew")["best"]
    assert best["values"]["flows.bursts.app.off_s"] + 0.1 == pytest.approx(1, abs=0.15)
    timed_out = load("out/best").flows.filter(group="tcp").collect()
    assert timed_out["timeouts"].min() > 0
    # Bursts that missed its timeouts would leave it five sixths of the link.
    assert best["means"][0] < 1.5 * 5 / 6 / 10


@pytest.mark.xdist_group("ray")
@pytest.mark.slow
def test_a_killed_search_resumes_on_ray_to_the_same_answer_and_is_tracked():
    fixed = {"loss": 0.01, "duration_s": 100}
    search(
        fixed,
        out="calm",
        minimize="goodput_mbps",
        runs=150,
        space={"queue_pkts": {"low": 2, "high": 90}},
    )
    process = start("search", "s.yaml", "out=out", *LOCAL)
    wait_for(lambda: parts("out"), "the first results")
    process.send_signal(signal.SIGKILL)
    process.communicate()
    assert not Path("out/best.yaml").exists()
    assert ccsweep("search", "s.yaml", "out=out", "executor=ray") == 0
    for name in ("best.yaml", "search.json"):
        assert Path("out", name).read_text() == Path("calm", name).read_text()


def test_verify_takes_the_winner_first(kernel):
    fixed = {"variant": "cubic", "ack": "linux", "duration_s": 4}
    found = search(
        fixed, maximize="goodput_mbps", runs=40, space={"rate_mbps": {"low": 1, "high": 5}}
    )
    assert ccsweep("verify", "out", "points=1", "seeds=2", *LOCAL) == 0
    winner = found["tried"][found["winner"] - 1]["values"]["rate_mbps"]
    assert set(pl.read_csv("out/tables/verify.csv")["rate_mbps"]) == {winner}
