"""Tables, figures and stored folders."""

import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest
from matplotlib.image import imread
from pytest import approx

from analysis import load
from analysis.data import run_table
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


def test_every_metric_reaches_a_table_and_short_flows_do_not_hide_fairness(capsys):
    mix = ("flows.bulk.count=2", "flows.web.arrivals_per_s=3", "flows.web.size_bytes=3000")
    assert (
        ccsweep("run", *mix, "aqm=red", "variant.ecn=true", "summary=full", "out=out", *LOCAL) == 0
    )
    (run,) = load("out").runs.drop("run_id", "seed").collect().to_dicts()
    tabled = {
        name for path in Path("out/tables").glob("*.csv") for name in pl.read_csv(path).columns
    }
    assert {name for name, value in run.items() if value} - {"suspect"} <= tabled and run["marks"]
    a, b = load("out").flows.filter(group="bulk").collect()["goodput_mbps"]
    assert run["jain_long_lived"] == approx((a + b) ** 2 / (2 * (a * a + b * b)))
    assert "their twins" in " ".join(capsys.readouterr().out.split())


def test_tables_do_not_depend_on_how_much_is_read_at_once(monkeypatch):
    for seeds in (1, 2, 3):  # Each adds a file.
        words = ("run", "count=3", "rtt_ms=40,20", f"seeds={seeds}", "duration_s=3", "out=out")
        assert ccsweep(*words, *LOCAL) == 0
    whole = run_table.by_run(load("out"))
    assert whole.select("rtt_ms", "seed").rows() == [(ms, s) for ms in (20, 40) for s in range(3)]
    monkeypatch.setattr(run_table, "VALUES_PER_READ", 1)
    monkeypatch.setattr(run_table, "FLOW_FILE_BYTES_PER_READ", 1)
    assert run_table.by_run(load("out")).equals(whole)
    some = run_table.by_run(load("out"), only=pl.DataFrame({"rtt_ms": [40.0]}))
    assert some.equals(whole.filter(rtt_ms=40))
    stored = load("out").runs.sort("rtt_ms", "seed").collect()
    assert whole.select(stored.columns).equals(stored)


@pytest.mark.slow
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
        ("rtt_ms=20,40,80", "queue_pkts=5,9,20", "zip=[rtt_ms,queue_pkts]"),
        ("loss=0.1,0.3,0.30000000000000004", "rtt_ms=20,40,80"),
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


def test_the_long_lived_twins_leave_transfers_out():
    Path("mixed.yaml").write_text(
        "flows:\n  slow: {variant: {name: cbr, rate_mbps: 1}}\n"
        "  fast: {variant: {name: cbr, rate_mbps: 3}}\n  web: {count: 20, size_bytes: 4000}\n"
    )
    assert ccsweep("run", "mixed.yaml", "out=out", *LOCAL) == 0
    row = pl.read_csv("out/tables/fairness.csv").row(0, named=True)
    twins = [f"share_ratio_long_lived.{name}" for name in ("slow", "fast")]
    assert [row[name] for name in ("min_max_ratio_long_lived", *twins)] == pytest.approx(
        [1 / 3, 0.5, 1.5], abs=0.01
    )
    assert "share_ratio_long_lived.web" not in row


def test_fairness_by_variant_within_groups_and_over_max_min_shares():
    """Constant rates of 1, 2 and 3 Mbit/s, each of which is that flow's max-min share."""
    Path("rates.yaml").write_text(
        "variant: cbr\nflows: {a: {count: 2, variant.rate_mbps: 1}, b: {variant.rate_mbps: 2},"
        " c: {variant: reno, rwnd_segs: 21}}\n"
    )
    assert ccsweep("run", "rates.yaml", "warmup_s=5", "out=out", *LOCAL) == 0
    row = pl.read_csv("out/tables/fairness.csv").row(0, named=True)
    reno_mbps = load("out").flows.filter(group="c").collect()["goodput_mbps"][0] * 1500 / 1460
    assert row["share_by_variant.cbr"] == approx(4 / (4 + reno_mbps), rel=0.01)
    assert row["goodput_per_flow_mbps.a"] == approx(1460 / 1500, rel=0.01)
    assert row["jain_within.a"] == approx(1, abs=1e-4)
    ratio = reno_mbps / 6
    assert row["jain_max_min"] == approx((3 + ratio) ** 2 / (4 * (3 + ratio**2)), rel=0.01)


def test_the_report_draws_convergence_and_every_one_of_many_flows():
    words = ("count=5000", "rate_mbps=500", "duration_s=2", "series_s=0.1", "out=out")
    assert ccsweep("run", *words, *LOCAL) == 0
    assert Path("out/figures/convergence.png").exists()
    pixels = imread("out/figures/goodput_mbps.png")
    assert (pixels[..., 2] - pixels[..., 0] > 0.3).sum() > 1000  # Of the first colour, blue


def test_the_report_counts_suspect_runs_and_names_an_axis_that_changed_nothing(capsys):
    words = ("access_rate_mbps=2,100", "variant.backoff=true,false", "ssthresh_segs=50")
    assert ccsweep("run", *words, "out=out", *LOCAL) == 0
    for text in (capsys.readouterr().out, Path("out/report.html").read_text()):
        assert "2 of 4 runs are suspect: data piles up" in text
        assert "the axis variant.backoff changed nothing" in text
    assert pl.read_csv("out/tables/performance.csv")["suspect_share"].to_list() == [1, 1, 0, 0]


def test_axes_that_move_together_are_not_ranked_against_each_other(capsys):
    keys = ("rtt_ms=10,20", "flows.a.count=1", "flows.b.rtt_ms=${mul:${rtt_ms},3}", "steady=true")
    assert ccsweep("run", *keys, "queue_pkts=10,40", "out=out", *LOCAL) == 0
    ranking = " ".join(capsys.readouterr().out.split()).partition("changes most along")[2]
    assert ranking.partition(". ")[0].count("then") == 1 and "queue_pkts" in ranking


def test_the_summary_is_shown_before_the_plotting_libraries_are_loaded():
    code = (
        "import sys, sweeps.cli\n"
        "import sweeps.cli.output as output\n"
        "output.print = lambda *texts, **_: print(texts, 'matplotlib' in sys.modules)\n"
        "sweeps.cli.main(['run', 'duration_s=1', 'mlflow.enabled=false'])"
    )
    lines = subprocess.check_output([sys.executable, "-c", code], text=True).splitlines()
    assert [line.split()[-1] for line in lines if "One flow" in line] == ["False"]


def test_a_reports_map_of_a_large_grid_fits_the_page():
    axes = ("rtt_ms=range(10,40)", "queue_pkts=range(5,35)")
    assert ccsweep("run", *axes, "duration_s=0.5", "out=out", *LOCAL) == 0
    assert imread("out/figures/goodput_mbps_map.png").shape[1] < 1100  # Pixels: ten inches
    assert "kind=heat" in Path("out/report.html").read_text()
