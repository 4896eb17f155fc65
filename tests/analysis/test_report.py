"""Tables, figures and stored folders."""

import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from pytest import approx

from analysis import load
from tests.support.commands import LOCAL, ROOT, ccsweep, require


def test_the_tables_hold_means_and_student_intervals():
    assert (
        ccsweep(
            "run",
            "flows.a.count=1",
            "flows.b.count=3",
            "rtt_ms=20,40",
            "seeds=3",
            "duration_s=9",
            "out=out",
            *LOCAL,
        )
        == 0
    )
    results = load("out")
    flows = (
        results.runs.filter(rtt_ms=40).select("run_id").join(results.flows, on="run_id").collect()
    )
    goodput = pl.col("goodput_mbps")
    each = flows.group_by("run_id").agg(
        share=goodput.filter(pl.col("group") == "a").sum() / goodput.sum(),
        least=goodput.min() / goodput.max(),
    )
    row = pl.read_csv("out/tables/fairness.csv").row(1, named=True)
    assert (row["share.a"], row["share_ratio.a"], row["min_max_ratio"]) == approx(
        (each["share"].mean(), 4 * each["share"].mean(), each["least"].mean())
    )
    assert row["share.a_ci95"] == approx(4.303 * each["share"].std() / 3**0.5, rel=1e-3)


def test_thousands_of_points_stay_readable_and_get_a_heat_map(capsys):
    assert (
        ccsweep(
            "run",
            "queue_pkts=range(1,61)",
            "rtt_ms=range(10,50)",
            "count=2",
            "duration_s=1",
            "out=out",
            *LOCAL,
        )
        == 0
    )
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) < 60 and max(map(len, lines)) <= 100
    assert (
        pl.read_csv("out/tables/loss.csv").height == 2400
        and Path("out/figures/jain_map.png").exists()
    )


@pytest.mark.parametrize(
    "words",
    [
        (),
        ("variant=reno,fack",),
        ("engine=packet,fluid", "rwnd_segs=null,9"),
        ("sample={points:64,space:{rtt_ms:{low:5,high:50},loss:{low:0,high:0.1}}}",),
    ],
)
def test_any_shape_of_grid_gets_figures(words):
    assert ccsweep("run", *words, "duration_s=2", "out=out", *LOCAL) == 0
    page = Path("out/report.html").read_text()
    assert page.count("data:image/png") == len(list(Path("out/figures").iterdir())) > 0
    assert ("outside the domain" in page) == ("engine=packet,fluid" in words)


def test_users_names_stay_text():
    Path("s.yaml").write_text(
        "name: <script>../x\nduration_s: 2\nflows: {'<b>$\\x$': {}, '^.*$': {}}\ncases:"
        " {'=1+1': {}, plain: {loss: 0.1}}\n"
    )
    assert ccsweep("run", "s.yaml", *LOCAL) == 0
    (folder,) = Path("results").iterdir()
    page = (folder / "report.html").read_text()
    assert "<script>" not in page and "<b>" not in page and "&lt;b&gt;$\\x$" in page
    table = pl.read_csv(folder / "tables/fairness.csv")
    assert table["case"].to_list() == ["'=1+1", "plain"] and "share.^.*$" in table.columns


def test_a_format_1_folder_opens_anywhere_without_the_simulator():
    shutil.copytree(ROOT / "tests/data/format1", "moved [1]")
    code = (
        "import sys, analysis; r = analysis.load('moved [1]'); print(r.runs.collect().height,"
        " r.flows.collect().height, r.axes, {'ray', 'numba', 'mlflow'} & set(sys.modules))"
    )
    assert (
        subprocess.check_output([sys.executable, "-c", code], text=True)
        == "8 16 ['variant', 'rtt_ms'] set()\n"
    )
    assert ccsweep("report", "moved [1]") == 0
    assert pl.read_csv(Path("moved [1]/tables/loss.csv").read_bytes())["seeds"].to_list() == [2] * 4


def test_a_trace_is_drawn_and_wireshark_reads_it_as_tcp():
    require(shutil.which("tshark"), "tshark")
    assert (
        ccsweep(
            "simulate",
            "size_bytes=146000",
            "drop_segs=[40,42]",
            "ack=every",
            "pcap=true",
            "out=out",
        )
        == 0
    )
    assert {path.stem for path in Path("out/figures").iterdir()} == {
        "sequence",
        "window",
        "rtt",
        "goodput",
    }

    def field(condition, name):
        command = [
            "tshark",
            "-n",
            "-r",
            "out/trace.pcap",
            "-o",
            "ip.check_checksum:TRUE",
            "-Y",
            condition,
            "-T",
            "fields",
            "-e",
            name,
        ]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()

    assert field("tcp.analysis.retransmission || tcp.analysis.out_of_order", "tcp.seq") == [
        str(n * 1460 + 1) for n in (40, 42)
    ]
    assert field("tcp.options.sack_le", "tcp.options.sack_le")[0] == str(41 * 1460 + 1)
    assert len(field("tcp.len == 1460 && ip.checksum.status == 1", "tcp.seq")) == 102
