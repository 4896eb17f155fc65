"""Users' own programs as flows: what is measured of them, their identity, and their failures."""

import random
import shutil
from pathlib import Path

import pytest
import yaml

import analysis
from cc_core.linux import boot
from sweeps import InputError, RunError, simulate
from tests.support.commands import QUICK, ccsweep, require

LINUX = {"engine": "linux", "ack": "linux", "rate_mbps": 4, "rtt_ms": 40, "access_rate_mbps": 1000}
SHORT = LINUX | {"duration_s": 2, "warmup_s": 1}
# It sends datagrams of 1,000 bytes with their headers, evenly, and then runs the test's own line.
SENDER = """import socket, sys, time
out = socket.socket(type=socket.SOCK_DGRAM)
out.setsockopt(socket.IPPROTO_IP, socket.IP_TOS, 2)
began, gap_s = time.monotonic(), 0.008 / float(sys.argv[3])
for number in range(10**9):
    out.sendto(number.to_bytes(8) + bytes(964), (sys.argv[1], int(sys.argv[2])))
    time.sleep(max(began + number * gap_s - time.monotonic(), 0))
    if number == 10:
        exec(sys.argv[4])
"""


@pytest.fixture(autouse=True)
def script(kernel, own_folder):
    Path("send.py").write_text(SENDER)


def needs(*names):
    for name in names:
        require(shutil.which(name, path="/usr/bin:/usr/sbin"), name)


def steady(mbps=1, then="pass"):
    client = "{python} -S send.py {server} {port} {mbps} {then}"
    return {
        "server": "sleep 1000",
        "client": client,
        "sender": "client",
        "mbps": mbps,
        "then": then,
    }


def test_a_steady_sender_gets_the_goodput_loss_and_delay_that_arithmetic_gives():
    keys = SHORT | {"duration_s": 4, "warmup_s": 2, "queue_pkts": 50}
    result = simulate(keys | {"program": steady(mbps=5)})
    assert result.summary["goodput_mbps"] == pytest.approx(4 * 1460 / 1500, rel=0.01)
    assert result.summary["loss_rate"] == pytest.approx(1 - 4 / 5, abs=0.01)
    assert result.summary["queue_delay_ms"] == pytest.approx(50 * 8 / 4, rel=0.03)


def test_each_of_several_programs_has_its_own_marks_drops_and_times():
    flows = {
        "gentle": {"program": steady(mbps=0.5), "count": 2},
        "greedy": {"program": steady(mbps=5), "stop_s": 3},
    }
    keys = LINUX | {"duration_s": 4, "warmup_s": 1, "aqm": "fq_codel", "aqm.ecn": True}
    result = simulate(keys | {"flows": flows, "queue_pkts": 1000})
    gentle, greedy = result.flows.partition_by("group")
    assert gentle["goodput_mbps"].to_list() == pytest.approx([0.5 * 1460 / 1500] * 2, rel=0.02)
    assert gentle["marks"].sum() == 0 < greedy["marks"].item()
    assert gentle["group_queue_delay_ms"].max() < 5 < 100 < greedy["group_queue_delay_ms"].item()


def test_a_quic_flow_repeats_exactly_and_its_qlog_gives_its_window():
    needs("gtlsserver", "gtlsclient")
    keys = SHORT | {"flows": {"quic": {"program": "ngtcp2"}, "tcp": {"variant": "cubic"}}}
    first, second = (simulate(keys | {"series_s": 0.1}) for _ in range(2))
    assert first.flows.equals(second.flows) and first.series.equals(second.series)
    assert first.flows["goodput_mbps"].sum() == pytest.approx(4 * 1460 / 1500, rel=0.05)
    own = first.series.filter(group="quic")
    assert own["cwnd_segs"].max() > 10 and own["rtt_ms"].min() == pytest.approx(50, abs=10)


@pytest.mark.slow
def test_the_example_with_aioquic_fills_a_link():
    goodput = simulate(SHORT | {"program": "aioquic", "duration_s": 3}).summary["goodput_mbps"]
    assert goodput == pytest.approx(4 * 1460 / 1500, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
def test_iperf3_agrees_with_the_engines_own_flow(seed):
    needs("iperf3")
    rng = random.Random(seed)
    keys = LINUX | {"rtt_ms": rng.randint(10, 60), "queue_pkts": rng.randint(10, 40)}
    keys |= {"duration_s": 20, "warmup_s": 5}
    own, theirs = (
        simulate(keys | x).summary for x in ({"variant": "cubic"}, {"program": "iperf3"})
    )
    assert theirs["goodput_mbps"] == pytest.approx(own["goodput_mbps"], rel=0.03)
    assert theirs["queue_delay_ms"] == pytest.approx(own["queue_delay_ms"], rel=0.15)


@pytest.mark.parametrize("where", ["{here}/escaped", "/dev/programs/0/x", "/dev/programs/data/x"])
def test_a_program_cannot_write_outside_its_folder(where):
    where = where.format(here=Path.cwd())
    with pytest.raises(RunError, match=r"(?s)client of main.*(Read-only|Permission denied)"):
        simulate(SHORT | {"program": steady(then=f"open('{where}', 'w')")})
    assert not Path("escaped").exists()


@pytest.mark.parametrize(
    ("program", "message"),
    [
        (steady(then="sys.exit('out of cheese')"), r"(?s)exited with status 1.*out of cheese"),
        (steady(then="open('big', 'wb').write(bytes(129 << 20))"), "its folder is full"),
        (steady() | {"sender": "server"}, "set program.sender"),
        ({"server": "echo forgot to listen", "client": "sleep 9"}, "(?s)sent nothing.*forgot"),
    ],
)
def test_a_program_that_fails_gives_its_last_lines(program, message):
    with pytest.raises(RunError, match=message):
        simulate(SHORT | {"program": program})


def test_a_program_that_freezes_the_clock_is_named(monkeypatch):
    monkeypatch.setattr(boot, "SILENCE_S", 5)
    with pytest.raises(RunError, match=r"^the client of main \(python[\d.]*\) spins"):
        simulate(SHORT | {"program": steady(then="while True: pass")})


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (
            {"program": {"server": "no-such-server", "client": "true"}},
            "program.server: there is no",
        ),
        ({"program": {"server": "true"}}, "program.client"),
        ({"program": {"server": "true {prot}", "client": "true"}}, "did you mean"),
        ({"program": steady() | {"cc": "bbr"}}, "program.cc is in no command"),
        ({"program": steady() | {"files": ["gone"]}}, "program.files"),
        ({"program": "ngtcp"}, "ngtcp2"),
        ({"program": steady(), "engine": "packet"}, "engine=linux"),
        ({"program": steady(), "engine": "fluid"}, "engine=linux"),
        ({"program": steady(), "size_bytes": 1000}, "size_bytes"),
        ({"program": steady(), "count": 33}, "32"),
    ],
)
def test_bad_input_is_refused_before_any_run(keys, message):
    with pytest.raises(InputError, match=message):
        simulate(SHORT | keys)


def test_a_changed_program_has_new_runs_and_compare_fails_beyond_a_bound():
    config = SHORT | {"seeds": 2, "program": steady(then="print('hello', flush=True)")}
    Path("sweep.yaml").write_text(yaml.safe_dump(config))
    assert ccsweep("run", "sweep.yaml", "out=before", *QUICK) == 0
    Path("send.py").write_text(SENDER.replace("0.008", "0.010"))
    assert ccsweep("run", "sweep.yaml", "out=after", *QUICK) == 0
    before, after = (analysis.load(name).runs.collect()["run_id"] for name in ("before", "after"))
    assert set(before).isdisjoint(after)
    (log,) = Path("after/programs", after[0]).glob("*client/output.log")
    assert log.read_text().startswith("hello\n")
    words = ("compare", "before", "after", "y=goodput_mbps")
    assert [ccsweep(*words, f"max_change_percent={x}") for x in (10, 30)] == [3, 0]


def test_a_command_that_only_a_results_folder_names_is_never_run(capsys):
    Path("sweep.yaml").write_text(yaml.safe_dump(SHORT | {"program": steady()}))
    assert ccsweep("run", "sweep.yaml", "out=theirs", *QUICK) == 0
    assert ccsweep("verify", "theirs", *QUICK[:2]) == 2
    assert "Linux" in capsys.readouterr().err and not Path("theirs/verify").exists()
