"""analysis.plot and `ccsweep plot`. What is drawn is checked against the stored rows."""

import itertools
import re
import shutil
import subprocess
import warnings
from pathlib import Path

import polars as pl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from analysis import plot
from analysis.plotting import fonts, style, traces
from sweeps import InputError, simulate, sweep
from tests.support.commands import LOCAL, ccsweep, require

QUIET = {"executor": "inline", "mlflow": {"enabled": False}, "figures": []}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    flows = {"bulk": {"count": 2}, "web": {"arrivals_per_s": 8, "size_bytes": 20000}}
    flows["web"]["size_dist"] = "lognormal"
    scenario = {"flows": flows, "duration_s": 8, "warmup_s": 2, "series_s": 0.5}
    grid = {"variant": ["reno", "cubic"], "queue_pkts": [10, 20, 40], "rtt_ms": [20, 60]}
    return sweep(scenario, grid, 3, tmp_path_factory.mktemp("plot") / "out", **QUIET)


def caption(figure):
    return " ".join(figure.get_supxlabel().split())


def curve(panel, label):
    (line,) = [line for line in panel.lines if line.get_label().strip() == label]
    return line


def band_at(panel, index, x):
    return sorted({y for at, y in panel.collections[index].get_paths()[0].vertices if at == x})


def test_a_line_is_the_mean_over_seeds_and_its_band_students_interval(results):
    figure = plot(results, y="goodput_mbps", x="queue_pkts", hue="variant", col="rtt_ms")
    panel = figure.axes[1]
    rows = results.runs.filter(variant="cubic", rtt_ms=60, queue_pkts=20).collect()["goodput_mbps"]
    assert panel.get_title() == "rtt_ms=60" and curve(panel, "cubic").get_ydata()[1] == approx(
        rows.mean()
    )
    width = 4.303 * rows.std() / 3**0.5
    assert band_at(panel, 1, 20) == approx([rows.mean() - width, rows.mean() + width], rel=1e-3)
    assert "Averaged" not in caption(figure)


def test_an_axis_that_is_averaged_is_named_and_widens_the_band(results):
    figure = plot(results, y="loss_rate", x="queue_pkts", hue="variant")
    assert "Averaged over rtt_ms (20, 60)" in caption(figure)
    rows = results.runs.filter(variant="reno", queue_pkts=10).group_by("rtt_ms")
    ends = rows.agg(pl.mean("loss_rate")).collect()["loss_rate"]
    assert band_at(figure.axes[0], 0, 10) == approx(sorted(ends))


@pytest.mark.parametrize(
    ("change", "formula"),
    [
        ("ratio", lambda a, b: a / b),
        ("difference", lambda a, b: a - b),
        ("percent", lambda a, b: 100 * (a - b) / b),
    ],
)
def test_a_heat_map_holds_the_change_from_the_base(results, change, formula):
    words = {"x": "queue_pkts", "hue": "rtt_ms", "base": "variant:reno", "change": change}
    panel = plot(results, y="queue_delay_ms", kind="heat", **words).axes[0]
    cell = results.runs.filter(queue_pkts=40, rtt_ms=20).sort("seed").collect()
    expected = formula(*(cell.filter(variant=v)["queue_delay_ms"] for v in ("cubic", "reno")))
    assert panel.collections[0].get_array()[0, 2] == approx(expected.mean())
    assert float(panel.texts[2].get_text()) == approx(expected.mean(), rel=0.06)


def test_a_cdf_of_completion_times_splits_by_size_and_says_what_it_leaves_out(results):
    figure = plot(results, y="completion_s", hue="size_bytes", variant="cubic", rtt_ms=20)
    runs = results.runs.filter(variant="cubic", rtt_ms=20).select("run_id")
    is_counted = pl.col("size_bytes").is_between(10_000, 99_999) & (pl.col("start_s") >= 2)
    flows = results.flows.join(runs, on="run_id").filter(is_counted).collect()
    times_s = flows["completion_s"].drop_nulls().sort()
    line = curve(figure.axes[0], "10 kB to 100 kB")
    assert line.get_xdata()[1:].tolist() == times_s.to_list() and line.get_ydata()[-1] == 1
    for words in ("pooled over queue_pkts (10, 20, 40)", "did not finish", "in the warm-up"):
        assert words in caption(figure)


def test_a_series_has_a_line_for_each_group(results):
    point = {"variant": "reno", "queue_pkts": 20, "rtt_ms": 60}
    runs = results.runs.filter(**point).select("run_id")
    rows = results.series.join(runs, on="run_id").filter(group="bulk", time_s=3).collect()
    for metric in ("goodput_mbps", "rtt_ms"):  # The second is also the name of an axis.
        line = curve(plot(results, y=metric, kind="series", **point).axes[0], "bulk")
        assert (line.get_xdata()[5], line.get_ydata()[5]) == approx((3, rows[metric].mean()))


def test_throughput_against_delay_has_a_mark_for_each_point(results):
    line = curve(plot(results, y="goodput_mbps", kind="scatter").axes[0], "reno")
    points = results.runs.filter(variant="reno").group_by("queue_pkts", "rtt_ms")
    means = points.agg(pl.mean("queue_delay_ms")).collect()
    assert sorted(line.get_xdata()) == approx(sorted(means["queue_delay_ms"]))


@pytest.mark.parametrize(
    "data",
    [
        b"queue_pkts,variant,jain\n10,cubic,0.5\n20,bbr,0.7\n",
        "# From a paper\r\nqueue_pkts;variant;jain\r\n10;CUBIC;0,5\r\n20;bbr;0,7\r\n".encode(
            "utf-16"
        ),
        b"point,metric,published\n"
        b"queue_pkts=10 variant=cubic,jain,0.5\nvariant=bbr queue_pkts=2,jain,1",
    ],
)
def test_points_are_laid_on_their_own_line(results, data):
    Path("paper.csv").write_bytes(data)
    figure = plot(results, y="jain", x="queue_pkts", hue="variant", rtt_ms=20, points="paper.csv")
    hollow = [x for x in figure.axes[0].lines if x.get_fillstyle() == "none" and len(x.get_xdata())]
    assert [line.get_xydata().tolist() for line in hollow] == [[[10, 0.5]]]
    assert hollow[0].get_color() == curve(figure.axes[0], "cubic").get_color()
    assert "1 of its points have no place" in caption(figure)


def test_a_figure_for_a_paper_fits_a_column_and_reads_in_grey(results):
    for name in ("a.pdf", "b.svg"):
        assert (
            ccsweep("plot", results.path, "y=share.bulk", "rtt_ms=20", f"out=figures/{name}") == 0
        )
    pdf = Path("figures/a.pdf").read_bytes()
    assert float(re.search(rb"MediaBox \[ 0 0 ([\d.]+)", pdf)[1]) == approx(3.33 * 72)
    assert b"Type3" not in pdf and 'width="239.76pt"' in Path("figures/b.svg").read_text()
    lines = plot(results, y="jain", rtt_ms=20).axes[0].lines
    assert len({x.get_marker() for x in lines}) == len({x.get_linestyle() for x in lines}) == 2


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("", "needs y=METRIC"),
        ("y=jian", "did you mean jain"),
        ("y=share", "share.bulk"),
        ("y=jain hue=varient", "did you mean variant"),
        ("y=jain colour=variant", "did you mean col"),
        ("y=jain rtt_ms=30", "it has 20, 60"),
        ("y=jain base=reno", "AXIS:VALUE"),
        ("y=jain base=variant:reno variant=reno", "only one value"),
        ("y=jain change=ratio", "needs base"),
        ("y=jain kind=pie", "kind"),
        ("y=jain out=a.jpg", ".png, .pdf, .svg"),
        ("y=jain x=rtt_ms hue=rtt_ms", "twice"),
        ("y=jain kind=heat rtt_ms=20 variant=reno", "two axes"),
        ("y=jain points=missing.csv", "cannot read"),
        ("y=harm_delay", "undefined"),
        ("y=cwnd_segs group=nobody", "has no value"),
    ],
)
def test_bad_words_are_refused_with_the_fix(results, words, message, capsys):
    assert ccsweep("plot", results.path, *words.split()) == 2
    assert message in capsys.readouterr().err


NAMES = st.sampled_from(["variant", "queue_pkts", "rtt_ms", "seed", "group", "size_bytes", "link"])
WORDS = st.fixed_dictionaries(
    {"y": st.sampled_from(["jain", "goodput_mbps", "completion_s", "cwnd_segs", "timeouts"])},
    optional={
        "kind": st.sampled_from(["line", "heat", "scatter", "cdf", "series"]),
        "x": NAMES | st.just("loss_rate"),
        "hue": NAMES,
        "col": NAMES,
        "base": st.sampled_from(["variant:reno", "queue_pkts:20"]),
        "rtt_ms": st.just(20),
        "yscale": st.just("log"),
    },
)


@settings(max_examples=50)
@given(words=WORDS)
def test_any_words_give_a_figure_or_a_clear_refusal(results, words):
    try:
        figure = plot(results, **words)
    except InputError:
        return
    assert caption(figure) and figure.axes[0].has_data()


def test_a_sweep_file_lists_its_figures_and_they_travel_with_the_folder(capsys):
    Path("p.csv").write_text("rtt_ms,jain\n20,0.9\n")
    figures = "figures:\n  fair: {y: jain, points: p.csv, out: fair.pdf}\n  loss: {y: %s}\n"
    Path("s.yaml").write_text("count: 2\ngrid: {rtt_ms: [20, 40]}\n" + figures % "los_rate")
    assert ccsweep("run", "s.yaml", "out=out", *LOCAL) == 2 and not Path("out").exists()
    assert "figures.loss: " in capsys.readouterr().err
    Path("s.yaml").write_text(Path("s.yaml").read_text().replace("los_", "loss_"))
    assert ccsweep("run", "s.yaml", "out=out", *LOCAL) == 0
    Path("p.csv").unlink()
    shutil.rmtree("out/figures")
    assert ccsweep("report", "out") == 0
    assert {x.name for x in Path("out/figures").iterdir()} == {"fair.png", "fair.pdf", "loss.png"}
    assert "Hollow marks are from p" in Path("out/report.html").read_text()


def test_long_names_do_not_overlap():
    cases = {f"a rather long name for case {n}": {"rtt_ms": 10 + n} for n in range(30)}
    figure = plot(sweep({"cases": cases, "duration_s": 1}, out="out", **QUIET), y="goodput_mbps")
    figure.draw_without_rendering()
    boxes = [text.get_window_extent() for text in figure.axes[0].get_xticklabels()]
    assert len(boxes) == 30 and not any(a.overlaps(b) for a, b in itertools.pairwise(boxes))


def test_chinese_and_japanese_names_get_a_font_and_others_a_warning():
    listed = shutil.which("fc-list") and subprocess.check_output(["fc-list", ":lang=zh"])
    require(listed, "a font with Chinese characters")
    cases = {"拥塞": {}, "ふくそう": {"loss": 0.01}}
    figure = plot(sweep({"cases": cases, "duration_s": 1}, out="a", **QUIET), y="loss_rate")
    with warnings.catch_warnings(action="error"):
        figure.savefig("a.png")
    assert [text.get_text() for text in figure.axes[0].get_xticklabels()] == list(cases)
    results = sweep(
        {"cases": {"\U00020000\U0002a6d6": {}, "b": {"loss": 0.01}}},
        out="b",
        mlflow={"enabled": False},
    )
    assert fonts.ADVICE.replace("`", "") in Path("b/report.html").read_text().replace("`", "")
    with pytest.warns(UserWarning, match="no font"):
        assert "<U+20000>" in plot(results, y="jain").axes[0].get_xticklabels()[0].get_text()


def test_a_trace_of_many_flows_names_those_that_it_shows_and_has_each_group():
    flows = {"many": {"count": 16}, "lone": {"variant": "bbr"}}
    result = simulate({"flows": flows, "duration_s": 1, "trace": True})
    with style.applied():
        plots = {each.name: each for each in traces.choose(result.trace.lazy(), result.flows)}
    assert "8 of 17 flows" in plots["window"].caption
    assert " lone: bbr, flow 16" in plots["window"].figure.axes[0].get_legend_handles_labels()[1]


def test_a_fluid_row_is_drawn_as_each_of_its_flows():
    found = sweep({"engine": "fluid", "warmup_s": 20}, {"count": [20, 40]}, out="out", **QUIET)
    figure = plot(found, y="goodput_mbps", over="flows", x="count")
    assert figure.axes[0].lines[0].get_ydata() == approx([9.73 / 20, 9.73 / 40], rel=0.05)


def test_groups_that_are_drawn_together_are_named(results):
    figure = plot(results, y="goodput_mbps", over="flows", x="queue_pkts")
    assert "Flows of each group (bulk, web) are taken together" in caption(figure)


@pytest.mark.parametrize("group", ["bulk", "web"])
def test_a_queue_over_time_can_be_split_by_its_limit_for_any_group(results, group):
    figure = plot(results, y="queue_pkts", kind="series", hue="queue_pkts", group=group)
    assert max(curve(figure.axes[0], "10").get_ydata()) <= 10


def test_a_schedule_can_be_chosen_as_a_value():
    grid = {"rate_schedule": [[], [[1, 2]]], "queue_pkts": [5, 10]}
    found = sweep({"duration_s": 20, "warmup_s": 5}, grid, out="out", **QUIET)
    figure = plot(found, y="goodput_mbps", rate_schedule=[[1, 2]])
    assert max(figure.axes[0].lines[0].get_ydata()) <= 2
