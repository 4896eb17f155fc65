"""Rate logs that are easily misread. Each expected figure is worked out from the log by hand."""

import json
from pathlib import Path

import pytest
from pytest import approx

from sweeps import InputError
from sweeps.config.expansion import sweep_spec
from sweeps.config.reading.overrides import Overrides

BUNCHED = "time,rate_mbps\n" + "".join(
    f"{5 * bunch + row / 1e4},{30 if row == 4 else 2}\n" for bunch in range(3) for row in range(5)
)
LOSS_COLUMN = "time_s,rate_mbps,loss\n0,20,88\n1,26,84\n2,17,-1.2\n3,21,87"


def read(text, **keys):
    """Returns the link, and the warnings as one text."""
    Path("log").write_text(text)
    grid = sweep_spec.build({"rate_trace": "log"} | keys, Overrides()).grid
    return grid.scenario(0).links[0], " ".join(grid.review())


def iperf3(protocol, sums, end=None):
    spans = [{"start": second, "end": second + 1} for second in range(4)]
    intervals = [{name: span | each for name, each in sums.items()} for span in spans]
    start = {"test_start": {"protocol": protocol}}
    return json.dumps({"start": start, "intervals": intervals, "end": end})


OFFERED = {"sum": {"bits_per_second": 80e6, "sender": True}}


@pytest.mark.parametrize(
    ("text", "keys", "mbps", "period_s", "warning"),
    [
        (iperf3("UDP", OFFERED, {"sum_received": {"bits_per_second": 12e6}}), {}, 12, 4, "offered"),
        (
            iperf3("UDP", OFFERED, {"sum": {"bits_per_second": 80e6, "lost_percent": 85}}),
            *({}, 12, 4, "offered"),
        ),
        (iperf3("UDP", {"sum": {"bits_per_second": 9e6, "sender": False}}), {}, 9, 4, "achieved"),
        (BUNCHED, {}, 30, 10, "bunches"),
        (BUNCHED, {"trace_step_s": 1}, 7.6, 15, ""),
        ("time_s,flow,rate_mbps\n0,1,6\n0,2,4\n1,1,6\n1,2,4", {}, 10, 2, "tells flows apart"),
        ("time_s,carrier,rate_mbps\n0,a,6\n0,b,4\n1,a,6\n1,b,4", {}, 5, 2, "are averaged"),
        ("time,rate_mbps\n45352.9999884259,2\n45353,4\n45353.0000115741,6", {}, 4, 3, ""),
        ("time,rate_mbps\n45352.00,2\n45352.01,4\n45352.02,6", {}, 4, 0.03, ""),
        ("time_s;rate_mbps\n0.5;12.500\n1.5;3.500", {}, 8, 2, ""),
        (LOSS_COLUMN, {"trace_columns.loss": "none"}, 21, 4, ""),
        (LOSS_COLUMN, {"trace_columns.loss": None}, 21, 4, ""),
        ("time_s,rate_Kibps\n0,1000\n1,1000", {}, 1.024, 2, ""),
        ("time_s,rate (MiB/s)\n0,1\n1,1", {}, 8 * 2**20 / 1e6, 2, ""),
        ("time_s,rate (Tbps)\n0,0.001\n1,0.001", {}, 1000, 2, ""),
    ],
)
def test_it_is_read_as_it_was_meant(text, keys, mbps, period_s, warning):
    link, said = read(text, **keys)
    assert (link.rate_mbps, link.forward.period_s) == approx((mbps, period_s), rel=1e-3)
    assert warning in said if warning else not said


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (iperf3("UDP", OFFERED), "use the receiver's log"),
        ("time_s;rate_kbps\n0;12.500\n1;3.250", "decimals or thousands"),
        (LOSS_COLUMN, "trace_columns.loss=none"),
        ("time_s,id,rate_mbps\n0,1,6\n0,SUM,6\n1,1,6\n1,SUM,6", "keep one kind"),
        ("time_s,delay_ms,speed\n0,30,5\n1,30,5", "say which holds what"),
    ],
)
def test_what_could_be_misread_is_refused(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("keys", [{}, {"reverse_rate_trace": "log"}])
def test_a_log_of_both_directions_sets_each(keys):
    sums = {"sum": {"bits_per_second": 4e6}, "sum_bidir_reverse": {"bits_per_second": 40e6}}
    link, _ = read(iperf3("TCP", sums), **keys)
    assert (link.rate_mbps, link.reverse_rate_mbps) == (4, 40)


def test_a_log_without_a_rate_keeps_the_links_own():
    link, said = read("time_s,delay_ms\n0,30\n2,30\n4,90\n6,90", rate_mbps=20)
    assert (link.rate_mbps, link.forward.peak_mbps, link.added_rtt_ms, said) == (20, 20, 60, "")
    link, said = read("time_s,rate_mbps,reverse_loss\n0,30,0.1\n2,30,0.1", reverse_rate_mbps=7)
    assert (link.reverse_rate_mbps, link.back.max_loss, link.forward.max_loss) == (7, 0.1, 0)
    assert "no effect" not in said


def test_a_capital_b_means_bytes_in_a_header_that_spells_a_role():
    assert read("time_s,rate_MBps\n0,1\n1,3")[0].rate_mbps == 16
    assert read("TIME_S,RATE_MBPS\n0,1\n1,3")[0].rate_mbps == 2


def test_a_spreadsheets_times_of_day_are_read_as_such():
    rows = "".join(f"{(50_400 + second) / 86_400:.10f},10\n" for second in range(4))
    assert read(f"time,rate_mbps\n{rows}")[0].forward.period_s == approx(4)


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("0,1,6 0.5,2,4 1,1,6 1.5,2,4 2,1,6 2.5,2,4", "tells flows apart"),
        ("0,1,6 1,1,6 2,1,6 0,2,4 1,2,4 2,2,4", "sort by time"),
        ("0,1,6 0,2,4 1,1,6 1,2, 2,1,6 2,2,4", "rate is missing"),
    ],
)
def test_flows_that_cannot_be_added_row_by_row_are_refused(rows, words):
    with pytest.raises(InputError, match=words):
        read("time_s,flow,rate_mbps\n" + rows.replace(" ", "\n"))


def test_a_column_of_delays_gets_a_hint_about_delays():
    with pytest.raises(InputError, match="delay_ms=2"):
        read("time_s,latency\n0,20\n1,30")
