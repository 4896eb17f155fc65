"""Files that iperf3, ss, ping and tcpdump write, in a namespace that has only loopback."""

import json
import shutil
import subprocess
from pathlib import Path

import polars as pl
import pytest
from pytest import approx

from analysis import load, measurements
from analysis.measurements.model import Options
from sweeps import simulate
from tests.support.commands import QUICK, ccsweep, loopback_only, require

# Each transfer has 16 Mbit/s in all, in each direction.
SCRIPT = """
ip link set lo mtu 1500
client() {
  port=$1; shift; iperf3 -s -1 -p $port >/dev/null &
  sleep 0.5; iperf3 -p $port -t 2 -i 0.5 -l 8000 "$@"
}
tcpdump -Z root -i lo -s 96 -w ethernet.pcap port 5001 2>/dev/null & first=$!
tcpdump -Z root -i any -w cooked6.pcap port 5002 2>/dev/null & second=$!
sleep 0.5
client 5001 -c 127.0.0.1 -b 16M -J >one.json & clients=$!
client 5002 -c ::1 -b 8M -P 2 -R >two.txt & clients="$clients $!"
for form in json txt; do
  flag=$([ $form = json ] && echo -J); base=$([ $form = json ] && echo 510 || echo 520)
  client ${base}1 -c 127.0.0.1 -b 8M -P 2 --bidir $flag >bidir.$form & clients="$clients $!"
  client ${base}2 -c 127.0.0.1 -b 16M -u $flag >udp.$form & clients="$clients $!"
done
ping -D -c 5 -i 0.2 127.0.0.1 >ping.txt &
sleep 0.8
for poll in 1 2 3 4 5; do date +%s.%N; ss -tin dport = 5001; sleep 0.25; done >ss.log
wait $clients; sleep 1.1; kill $first $second; wait
"""
FILES = {"one.json": 1, "two.txt": 2, "bidir.json": 4, "bidir.txt": 4, "udp.json": 1, "udp.txt": 1}
FILES |= {"ss.log": 1, "ethernet.pcap": 1, "cooked6.pcap": 2, "other.pcapng": 1, "stream.json": 1}


def test_their_files_give_the_rate_that_was_sent_and_no_address():
    tools = ("iperf3", "tcpdump", "ping", "ss", "editcap")
    require(all(map(shutil.which, tools)), ", ".join(tools))
    subprocess.run([*loopback_only(), "bash", "-c", SCRIPT], check=True, timeout=60)
    subprocess.run(["editcap", "-F", "pcapng", "ethernet.pcap", "other.pcapng"], check=True)
    whole = json.loads(Path("one.json").read_text())  # --json-stream is newer than Debian's iperf3.
    events = [("start", whole["start"]), *(("interval", x) for x in whole["intervals"])]
    lines = (json.dumps({"event": name, "data": data}) for name, data in events)
    Path("stream.json").write_text("\n".join(lines))
    assert ccsweep("import", *FILES, "ping.txt", "out=out") == 0
    results = load("out")
    runs = results.runs.collect().filter(pl.col("measurement") != "ping.txt")
    assert runs["goodput_mbps"].to_list() == approx([16] * len(FILES), rel=0.15)
    flows = results.flows.collect().join(runs.select("run_id", "measurement"), on="run_id")
    assert dict(flows.group_by("measurement").len().rows()) == FILES
    assert flows.filter(measurement="one.json")["rtt_mean_ms"][0] > 0
    assert results.flows.filter(group="ping").collect()["loss_rate"].to_list() == [0]
    stored = [
        str(table.collect().rows()) for table in (results.runs, results.flows, results.series)
    ]
    assert not any("127.0.0.1" in text for text in (*stored, Path("out/sweep.yaml").read_text()))


def test_a_capture_gives_what_its_run_counted_and_a_cut_one_says_where_it_stops():
    keys = {"variant": "cubic", "ack": "linux", "loss": 0.005, "count": 2, "duration_s": 10}
    words = [f"{key}={value}" for key, value in keys.items()]
    assert ccsweep("simulate", *words, "trace=true", "pcap=true", "out=run") == 0
    ours, (read,) = simulate(keys).flows, measurements.read(Path("run/trace.pcap"), Options())
    for name, share in (("retransmits", 0), ("goodput_mbps", 0.03), ("rtt_mean_ms", 0.03)):
        found = sorted(getattr(flow, name) for flow in read.flows)
        assert found == approx(sorted(ours[name]), rel=share)
    Path("cut.pcap").write_bytes(Path("run/trace.pcap").read_bytes()[:100_003])
    (cut,) = measurements.read(Path("cut.pcap"), Options())
    assert 0 < cut.duration_s < 5 and "cut short after packet" in cut.warnings[0]


def test_an_imported_folder_works_with_the_other_commands(capsys):
    Path("a.txt").write_text("[  5]   0.00-1.00   sec  1 MBytes  8.0 Mbits/sec\n")
    Path("b.csv").write_text("0,1\n1,2\n")
    assert (
        ccsweep("import", "a.txt", "out=measured")
        == ccsweep("import", "a.txt", "out=measured")
        == 0
    )
    assert ccsweep("run", "duration_s=2", "series_s=1", "out=simulated", *QUICK) == 0
    assert ccsweep("plot", "measured", "simulated", "y=goodput_mbps", "kind=series") == 0
    assert ccsweep("compare", "measured", "simulated") == ccsweep("report", "measured") == 0
    assert ccsweep("import", "a.txt", "out=simulated") == ccsweep("import", "b.csv", "out=new") == 2
    assert load("simulated").runs.collect().height == 1 and "rate_trace" in capsys.readouterr().err


@pytest.mark.slow
def test_an_imported_folder_reaches_mlflow(capsys):
    Path("a.txt").write_text("[  5]   0.00-1.00   sec  1 MBytes  8.0 Mbits/sec\n")
    assert ccsweep("import", "a.txt", "out=measured") == ccsweep("track", "measured") == 0
    assert "1 chosen grid point" in capsys.readouterr().out
