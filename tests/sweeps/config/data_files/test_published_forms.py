"""Rate logs and size tables in the forms in which they are published."""

import gzip
import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from analysis.plotting import overlay
from analysis.reading import number_tables
from cc_core.frozen_numbers import FrozenNumbers
from sweeps import InputError, simulate
from sweeps.config.data_files import measured_logs, rate_traces, size_cdfs
from sweeps.config.reading import overrides
from sweeps.config.resolution import identity

MBPS = (12.5, 3.25, 7.5, 7.5, 20)
START = datetime(2024, 3, 31, 23, 59, 58)


def clock(form):
    return lambda second: (START + timedelta(seconds=second)).strftime(form)


TIMES = {
    "time_s": str,
    "timeMs": lambda second: str(1000 * second),
    "time_usec": lambda second: str(1_700_000_000_000_000 + 10**6 * second),
    "timestamp": lambda second: str(1_700_000_000_000 + 1000 * second),
    "when": clock("%Y-%m-%d %H:%M:%S"),
    "iso": clock("%Y-%m-%dT%H:%M:%S.000+02:00"),
    "stamp": clock("%Y.%m.%d_%H.%M.%S"),
    "european": clock("%d/%m/%Y %H:%M:%S"),
    "american": clock("%m/%d/%Y %I:%M:%S %p"),
    "clock": clock("%H:%M:%S"),
}
RATES = {
    "Mbps": str,
    "throughputKbps": lambda mbps: f"{1000 * mbps:g}",
    "MB/s": lambda mbps: str(mbps / 8),
    "speed": lambda mbps: f"{mbps} Mbits/sec" if mbps > 5 else f"{1000 * mbps:g} Kbits/sec",
}


def link(content, step_s=None, **columns):
    Path("log").write_bytes(content if isinstance(content, bytes) else content.encode())
    return rate_traces.read(
        measured_logs.read(Path("log")), tuple(columns.items()), step_s, False, False
    )


@given(
    st.sampled_from(list(TIMES)),
    st.sampled_from(list(RATES)),
    st.sampled_from([",", ";", "\t", " "]),
    st.sets(st.sampled_from(["rule", "text", "repeat", "gap", "swap", "gzip"])),
)
def test_every_form_gives_the_same_link(time, rate, separator, forms):
    rows = [[TIMES[time](second), RATES[rate](mbps)] for second, mbps in enumerate(MBPS)]
    if "gap" in forms and not (rate == "speed" and separator == " "):
        rows[3][1] = "NaN"
    rows += [rows[-1]] * ("repeat" in forms)
    rows = [[time, rate], *rows]
    rows = [(row[::-1] if "swap" in forms else row) + ["LTE"] * ("text" in forms) for row in rows]
    rows[1:1] = [["---"] * len(rows[0])] * ("rule" in forms)
    content = "\n".join(map(separator.join, rows)).encode()
    varying = link(gzip.compress(content) if "gzip" in forms else content).varying
    assert [x for step in varying.schedule for x in step] == approx(
        [x for step in enumerate(MBPS) for x in step]
    )
    assert varying.period_s == approx(5)


@given(
    st.sampled_from(list(TIMES)),
    st.sampled_from(list(RATES)),
    st.sampled_from([",", ";", "\t", " ", "  ", ", "]),
    st.sampled_from(["", "# a", "  ", "1", "x", "NaN", "inf", "1,5", '"7"', "7 # fast", "7;"]),
    st.integers(12, 19),
)
def test_the_fast_paths_of_a_long_log_agree_with_the_general_rule(time, rate, separator, odd, row):
    lines = [f"{TIMES[time](n)}{separator}{RATES[rate](1 + n / 8)}" for n in range(20)]
    lines[row] = f"{TIMES[time](row)}{separator}{odd}" if odd.strip("# a1") else odd
    readings = []
    for long_chars in (10**6, len("\n".join(lines[:11]))):
        number_tables._parse.cache_clear()
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(number_tables, "LONG_CHARS", long_chars)
            try:
                readings.append(link("\n".join([f"{time}{separator}{rate}", *lines])))
            except InputError as error:
                readings.append(str(error).partition(":")[0])
    assert readings[0] == readings[1]


@settings(max_examples=20)
@given(st.lists(st.floats(0, 1e6), min_size=2, max_size=20), st.sampled_from([(-1,), (-1, 2)]))
def test_a_long_log_is_named_as_a_tuple_of_its_numbers_would_be(values, shape):
    numbers = FrozenNumbers(np.resize(values, 2 * identity.MANY_NUMBERS).reshape(shape))
    start = [tuple(x) if isinstance(x, list) else x for x in numbers.array[:20].tolist()]
    assert identity._written(numbers).startswith(repr(tuple(start))[:-1])


def test_json_bytes_and_rates_alone():
    sums = [{"start": n, "end": n + 1, "bits_per_second": x * 1e6} for n, x in enumerate(MBPS)]
    for trace in (
        link(json.dumps({"intervals": [{"sum": each} for each in sums]})),
        link(json.dumps([{"duration_ms": 1000, "bandwidth_kbps": 1000 * x} for x in MBPS])),
        link("".join(f"{x},Mbits/sec\n" for x in MBPS), 1),
        link("".join(f"{n} {x * 125_000}\n" for n, x in enumerate(MBPS, 1)), bytes="2"),
        link("time,rate\nms,kbps\n" + "".join(f"{n}e3,{x}e3\n" for n, x in enumerate(MBPS))),
    ):
        assert (trace.varying.period_s, trace.mean_mbps) == approx((5, sum(MBPS) / 5))


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        ("15 3100\n470 2900\n900 3000", "trace_columns.time_ms=1 trace_columns.rate_kbps=2"),
        ("time_s,rate_mbps,rtt,loss_pct\n0,1,2,3\n1,1,2,3", "no use is made of rtt, loss_pct"),
    ],
)
def test_a_doubtful_reading_is_told(content, warning):
    Path("log").write_text(content)
    with pytest.warns(UserWarning, match=warning):
        simulate({"rate_trace": "log", "duration_s": 0.01})


def test_sizes_whose_median_is_a_few_bytes_probably_count_packets():
    Path("sizes").write_text("1 0\n1 0.5\n7 0.8\n700000 1\n")
    with pytest.warns(UserWarning, match="size_cdf_unit=packets"):
        simulate({"size_cdf": "sizes", "arrivals_per_s": 5, "duration_s": 0.01})


def test_a_downloaded_files_name_needs_no_inner_quotes():
    Path("rate (1).csv").write_text("0,1\n1,2\n")
    assert overrides.parse(["rate_trace=rate (1).csv"]).fixed == {"rate_trace": "rate (1).csv"}


def test_a_file_that_unpacks_past_the_limit_is_refused():
    with pytest.raises(InputError, match="unpacks to more"):
        link(gzip.compress(b"0" * (number_tables.MAX_TABLE_BYTES + 1), 1))


def sizes(content, unit=None):
    Path("sizes").write_text(content)
    return size_cdfs.read(number_tables.read(Path("sizes")), unit, 1000)


def test_size_tables_with_a_mean_in_packets_or_in_kilobytes():
    assert sizes("200\n100 0.5\n300 1\n").mean_bytes == 200  # Lines would give 150.
    assert sizes("2 1 0\n4 1 1\n", "packets").mean_bytes == 3000
    assert sizes("sizeKB,cdf\n2,0\n4,1\n").mean_bytes == 3000


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("999\n100 0.5\n300 1", "states a mean"),
        ("2 1 0\n4 1 1", "size_cdf_unit"),
        ("1.000;50\n20.000;100", "thousands"),
    ],
)
def test_a_size_table_that_is_in_doubt_is_refused(content, cause):
    with pytest.raises(InputError, match=cause):
        sizes(content)


def test_points_with_thousands_are_refused_as_a_log_is():
    Path("points").write_text('x,y\n500,470\n"1,000","1,850"\n')
    with pytest.raises(InputError, match="decimals or thousands"):
        overlay.read("points", "y")
