"""What a user of Hydra types without thinking."""

import json
import subprocess
from pathlib import Path

import pytest
import yaml

from analysis import load
from sweeps import InputError, simulate
from tests.support.commands import LOCAL, QUICK, ccsweep


def composed(capsys, *words):
    assert ccsweep("run", *words, "--cfg", "job") == 0
    return yaml.safe_load(capsys.readouterr().out)


def test_defaults_experiments_and_deletions(capsys):
    Path("c/experiment").mkdir(parents=True)
    Path("c/base.yaml").write_text("rtt_ms: 10\nloss: 0.01\ngrid: {count: [1, 2]}")
    Path("c/first.yaml").write_text("defaults: [_self_, base]\nrtt_ms: 20")
    Path("c/last.yaml").write_text("defaults: [base, {variant: cubic}]\nrtt_ms: 20")
    Path("c/experiment/far.yaml").write_text("defaults: [{override /aqm: pie}]\nrtt_ms: 300")
    assert composed(capsys, "-cd", "c", "-cn", "first")["rtt_ms"] == 10
    last = composed(capsys, "-m", "c/last.yaml")
    assert (last["rtt_ms"], last["variant"], last["grid"]) == (20, "cubic", {"count": [1, 2]})
    far = composed(capsys, "c/last.yaml", "-m", "+experiment=far", "~loss", "~count")
    assert (far["rtt_ms"], far["aqm"], far["loss"], far["count"]) == (300, "pie", 0, 1)
    assert composed(capsys, "variant=glob(bbr*,exclude=*3)")["grid"] == {"variant": ["bbr"]}


def write(files):
    for name, text in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text(text)


def test_the_users_own_groups_are_chosen_replaced_and_removed(capsys):
    write(
        {
            "base.yaml": "queue_bdp: 3\nduration_s: 1e1",
            "c/main.yaml": "defaults: [../base, network: lan, optional local: none]\nqueue_pkts: 9",
            "c/network/lan.yaml": "rtt_ms: 1\nloss: 0.01",
            "c/network/wan.yaml": "# @package _global_\nrtt_ms: 200",
            "c/flows/duel.yaml": "a: {variant: bbr}\nb: {variant: cubic}",
            "c/experiment/far.yaml": "defaults: [override /network: wan, override /aqm: pie]",
        }
    )
    plain = composed(capsys, "c/main.yaml")
    assert (plain["rtt_ms"], plain["queue_pkts"], plain["duration_s"]) == (1, 9, 10)
    for word in ("network=wan", "+experiment=far"):
        far = composed(capsys, "c/main.yaml", word)
        assert (far["rtt_ms"], far["loss"]) == (200, 0)
    assert composed(capsys, "c/main.yaml", "~network")["loss"] == 0
    assert "bbr" in str(composed(capsys, "c/main.yaml", "+flows=duel"))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("defaults: [main]", "its own defaults"),
        ("defaults: [absent]", "conf/absent.yaml"),
        ("defaults: base", "takes a list"),
        ("defaults: [[base]]", "cannot compose"),
        ("defaults: [{network: '${oc.env:HOME}'}]", "only data"),
        ("defaults: [base]\nrtt_ms: {a: 1}", "rtt_ms"),
        ("defaults: [base]", "only data"),
        ("defaults: [base@hydra.job]", "not supported"),
        ("defaults: [override hydra/launcher: joblib]", "sbatch"),
        ("hydra: {searchpath: ['pkg://os']}", "not supported"),
    ],
)
def test_a_defaults_list_stays_data(text, message, capsys):
    write({"main.yaml": text, "base.yaml": "rtt_ms: ${oc.env:HOME}"})
    assert ccsweep("run", "main.yaml", *QUICK) == 2 and message in capsys.readouterr().err


def test_a_reference_is_resolved_at_each_point():
    words = ("rtt_ms=10,20", "count=1,2", "duration_s=2", "flows.a.count=1", *LOCAL)
    derived = ("flows.b.rtt_ms=${mul:${rtt_ms},3}", "queue_pkts=${mul:${flows.b.rtt_ms},${count}}")
    assert ccsweep("run", *words, *derived, "out=at${duration_s}") == 0
    runs = load("at2").runs.collect().sort("rtt_ms", "count")
    assert runs["queue_pkts"].to_list() == [30, 60, 60, 120]
    assert load("at2").flows.filter(group="b").collect()["rtt_ms"].unique().sort().to_list() == [
        30,
        60,
    ]
    keys = {"rtt_ms": 20, "duration_s": 2}
    assert (
        simulate(keys | {"queue_pkts": "${rtt_ms}"}).summary
        == simulate(keys | {"queue_pkts": 20}).summary
    )


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["rtt_ms=${oc.env:HOME}"], "only data"),
        (["rtt_ms=${count}", "count=${rtt_ms}"], "circle"),
        (["rtt_ms=1,2", "out=res/${rtt_ms}"], "no single value"),
        (["hydra/launcher=joblib"], "executor=ray"),
        (["+experiment=none"], "experiment/none.yaml"),
    ],
)
def test_what_cannot_be_done_is_named(words, message, capsys):
    assert ccsweep("run", *words, *QUICK) == 2 and message in capsys.readouterr().err


def test_bash_completes_a_variant(capsys):
    assert ccsweep("-sc", "install=bash") == 0
    ask = (
        'COMP_LINE="ccsweep run variant=cub" COMP_POINT=99 COMP_CWORD=4; _ccsweep; echo $COMPREPLY'
    )
    script = f"{capsys.readouterr().out}\n{ask}"
    assert subprocess.check_output(["bash", "-c", script], text=True) == "cubic\n"


@pytest.mark.parametrize(
    ("base", "child", "expected"),
    [
        ("variant: cubic", "variant: {pacing: true}", {"variant": "cubic", "variant.pacing": True}),
        ("defaults: [{aqm: red}]", "aqm: {max_p: 0.5}", {"aqm": "red", "aqm.max_p": 0.5}),
        ("variant: {name: cubic, beta: 0.5}", "variant: bbr", {"variant": "bbr"}),
        ("variant: cubic", "variant.name: bbr", {"variant": "bbr"}),
        ("flows.a.rtt_ms: 10", "flows: {a: {rtt_ms: 99}}", {"flows": {"a": {"rtt_ms": 99}}}),
        ("flows: {a: {rtt_ms: 10}}", "flows.a.rtt_ms: 99", {"flows": {"a": {"rtt_ms": 99}}}),
        ("flows: {a: {count: 2}}", "flows: {a: {}}", {"flows": {"a": {"count": 2}}}),
        (
            "flows: {a: {variant: cubic}}",
            "flows: {a: {variant: {pacing: true}}}",
            {"flows": {"a": {"variant": "cubic", "variant.pacing": True}}},
        ),
        (
            "links.a.queue_bdp: 2",
            "links: {a: {queue_pkts: 9}}",
            {"links": {"a": {"queue_pkts": 9}}},
        ),
        ("grid.loss: [0, 1]", "grid: {loss: [0.5]}", {"grid": {"loss": [0.5]}}),
    ],
)
def test_a_child_overrides_just_the_keys_that_it_names(base, child, expected, capsys):
    write({"base.yaml": base, "main.yaml": f"defaults: [base, _self_]\n{child}"})
    assert composed(capsys, "main.yaml").items() >= expected.items()


def test_defaults_that_double_at_each_level_are_refused_at_once(capsys):
    for level in range(24):
        write({f"{side}{level}.yaml": f"defaults: [a{level + 1}, b{level + 1}]" for side in "ab"})
    write({"a24.yaml": "count: 2", "b24.yaml": "count: 3"})
    assert ccsweep("run", "a0.yaml", *QUICK) == 2 and "over 500 files" in capsys.readouterr().err


def test_a_reference_to_a_misspelt_group_is_refused():
    flows = {"near": {"rtt_ms": 10}, "far": {"rtt_ms": "${mul:${flows.nera.rtt_ms},3}"}}
    with pytest.raises(InputError, match="'nera'; did you mean near"):
        simulate({"rtt_ms": 40, "flows": flows})
    flows = {"near": {"count": 1}, "far": {"rtt_ms": "${mul:${flows.near.rtt_ms},3}"}}
    assert simulate({"rtt_ms": 40, "flows": flows}).flows["rtt_ms"].to_list() == [40, 120]
    keys = {"topology": "parking_lot", "hops": 1, "flows.long.rtt_ms": "${flows.cross1.rtt_ms}"}
    assert simulate(keys).flows["rtt_ms"].to_list() == [80, 80]


def test_a_long_chain_of_references_is_followed_or_refused(capsys):
    chain = {f"g{n}": {"rtt_ms": f"${{flows.g{n + 1}.rtt_ms}}"} for n in range(3000)}
    keys = {"flows": chain | {"g3000": {"rtt_ms": "${rtt_ms}"}}, "duration_s": 0.01}
    assert set(simulate(keys | {"rtt_ms": 7}).flows["rtt_ms"]) == {7}
    write({"s.yaml": json.dumps(keys)})
    assert ccsweep("run", "s.yaml", "rtt_ms=7,8", *QUICK) == 2
    assert "at most 100 references may follow axes" in capsys.readouterr().err


def test_in_a_name_or_a_file_text_that_names_no_key_stays_text():
    write({"${a}.txt": "1", "${a}-2.txt": "2"})
    write({"s.yaml": 'name: "${kept} as text at ${rtt_ms}"\nout: "${x}"\ncount: 2\nduration_s: 1'})
    for files in ("'${a}.txt'", "'${a}-${count}.txt'", "'${a}.txt','${a}-2.txt'"):
        assert ccsweep("run", "s.yaml", f"rate_trace={files}", "stale=archive", *QUICK) == 0
    assert "${kept} as text at 80" in Path("${x}/report.html").read_text()
