"""Each format, on small files whose figures can be worked out by hand."""

import gzip
import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx

from analysis import measurements
from analysis.measurements.model import Options
from analysis.measurements.tcp_sender import Sender
from sweeps import InputError, simulate

TEXT = """[ ID] Interval           Transfer     Bitrate         Retr  Cwnd
[  5]   0.00-1.00   sec  2.15 MBytes  18.0 Mbits/sec    3    141 KBytes
[  5]   1.00-2.00   sec  2.62 MBytes  22.0 Mbits/sec    1    141 KBytes
"""
LINUX_PING = """PING h (192.0.2.9) 56(84) bytes of data.
[100.04] 64 bytes from h (192.0.2.9): icmp_seq=1 ttl=60 time=40.0 ms
[100.05] 64 bytes from h (192.0.2.9): icmp_seq=1 ttl=60 time=99.0 ms (DUP!)
[101.05] 64 bytes from h (192.0.2.9): icmp_seq=3 ttl=60 time=50.0 ms
4 packets transmitted, 2 received, 50% packet loss, time 1500ms
"""
MAC_PING = """PING h (192.0.2.9): 56 data bytes
Request timeout for icmp_seq 0
64 bytes from 192.0.2.9: icmp_seq=1 ttl=60 time=40.125 ms
"""
SOCKET = """ESTAB 0 9 192.0.2.1:40000 192.0.2.2:5201
\t reno wscale:7,7 rto:240 rtt:38/1.5 mss:1000 cwnd:60 bytes_acked:{} data_segs_out:{} retrans:1/{}
"""
POLLS = [SOCKET.format(1 + 2_000_000 * n, 2000 * n, 20 * n) for n in range(4)]
FLENT = {
    "metadata": {
        "STEP_SIZE": 0.5,
        "SERIES_META": {f"TCP {x}": {"UNITS": "Mbits/s"} for x in ("upload", "download", "totals")},
    },
    "x_values": [0, 0.5, 1],
    "results": {
        "TCP upload": [None, 4, 6],
        "TCP upload::tcp_rtt": [None, 30, 50],
        "TCP download": [None, 20, 20],
        "TCP totals": [None, 24, 26],
        "Ping (ms) ICMP": [20, 30, 40],
    },
    "raw_values": {"Ping (ms) ICMP": [{"seq": 1, "val": 20}, {"seq": 4, "val": 40}]},
}


def sent(time_ms, offset):
    frames = [{"frame_type": "stream", "stream_id": 0, "offset": offset, "length": 1000}]
    data = {"raw": {"length": 1250}, "frames": frames}
    return {"time": time_ms, "name": "transport:packet_sent", "data": data}


EVENTS = [
    *(sent(100 * n, 1000 * min(n - 1, 8)) for n in range(1, 11)),  # The last is sent again.
    {"time": 500, "name": "recovery:packet_lost", "data": {}},
    {"time": 500, "name": "recovery:metrics_updated", "data": {"latest_rtt": 25}},
]
AS_SEQUENCE = "".join(f"\x1e{json.dumps(x)}\n" for x in ({"qlog_version": "0.3"}, *EVENTS))
OF_THE_QLOG = {"goodput_mbps": 9000 * 8e-6 / 0.9, "rtt_mean_ms": 25, "loss_rate": 0.1}
OF_THE_SOCKET = {"goodput_mbps": 16, "rtt_mean_ms": 38, "loss_rate": 0.01, "variant": "linux_reno"}


def read(content, **options):
    Path("file").write_bytes(content if isinstance(content, bytes) else content.encode())
    return measurements.read(Path("file"), Options(**options))


def stamped(stamps):
    return "".join(f"{stamp}\n{poll}" for stamp, poll in zip(stamps, POLLS, strict=True))


@pytest.mark.parametrize(
    ("content", "options", "expected"),
    [
        (TEXT, {}, {"goodput_mbps": 20, "retransmits": 4, "rtt_mean_ms": None}),
        (TEXT.encode("utf-16"), {}, {"goodput_mbps": 20}),
        (LINUX_PING, {}, {"rtt_mean_ms": 45, "loss_rate": 0.5, "goodput_mbps": None}),
        (MAC_PING, {}, {"rtt_mean_ms": 40.125, "loss_rate": 0.5}),
        (stamped(1770000000.5 + n for n in range(4)), {}, OF_THE_SOCKET),
        (stamped(f"Mon Feb  2 10:00:0{n} CET 2026" for n in range(4)), {}, OF_THE_SOCKET),
        ("".join(POLLS), {"step_s": 1}, OF_THE_SOCKET),
        (gzip.compress(json.dumps(FLENT).encode()), {}, {"goodput_mbps": 5, "rtt_mean_ms": 40}),
        (json.dumps({"traces": [{"events": EVENTS}]}), {}, OF_THE_QLOG),
        (AS_SEQUENCE, {}, OF_THE_QLOG),
    ],
    ids=lambda value: "",
)
def test_the_first_flow_has_its_figures(content, options, expected):
    (run,) = read(content, **options)
    assert {name: getattr(run.flows[0], name) for name in expected} == approx(expected)


def test_flent_gives_both_directions_and_the_loss_of_its_pings():
    _, download, ping = read(json.dumps(FLENT))[0].flows
    assert (download.group, download.goodput_mbps, ping.loss_rate) == ("reverse", 20, 0.5)


def test_a_file_that_was_cut_short_gives_what_it_has():
    whole = json.dumps({"traces": [{"events": EVENTS}]}, indent=1)
    (run,) = read(whole[: whole.index('"time": 600')])
    assert run.flows[0].segments_sent == 5 and "cut short at line" in run.warnings[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [("".join(POLLS), "trace_step_s"), ('{"intervals": [{"sum": 3}]}', "not laid out")],
)
def test_what_cannot_be_read_says_why(content, words):
    with pytest.raises(InputError, match=words):
        read(content)


@settings(max_examples=200)
@given(
    st.sampled_from([TEXT, LINUX_PING, stamped(range(4)), json.dumps(FLENT), AS_SEQUENCE]),
    st.data(),
)
def test_no_damage_gives_anything_but_figures_or_a_clear_error(content, data):
    first = data.draw(st.integers(0, len(content)))
    end = data.draw(st.integers(first, len(content)))
    try:
        runs = read(content[:first] + content[end:])
    except InputError as error:
        assert str(error).startswith("file")
    else:
        assert all(run.duration_s > 0 for run in runs or ())


@given(st.lists(st.tuples(st.integers(0, 20), st.integers(0, 40), st.integers(1, 9)), max_size=20))
def test_each_byte_is_delivered_once_however_it_is_acknowledged(acks):
    first = 2**32 - 20  # The numbers wrap.
    sender, covered = Sender(first, 1.0), set()
    sender.on_data(0.0, 0, first, 50)
    for acked, start, length in acks:
        edges = tuple((first + x) % 2**32 for x in (start, start + length))
        sender.on_ack(0.1, 0, (first + acked) % 2**32, edges)
        covered |= {*range(acked), *range(start, start + length)}
    assert sum(sender.intervals.bytes.values()) == len(covered)


def test_a_measurement_can_be_a_rate_log():
    Path("log").write_text(TEXT)
    Path("polls").write_text("".join(POLLS))
    flood = {"variant": {"name": "cbr", "rate_mbps": 50}, "duration_s": 6, "queue_pkts": 10}
    for keys, mbps in (
        ({"rate_trace": "log"}, 20),
        ({"rate_trace": "polls", "trace_step_s": 2}, 8),
    ):
        with pytest.warns(UserWarning, match="less than the link's capacity"):
            assert simulate(flood | keys).summary["goodput_mbps"] == approx(
                mbps * 1460 / 1500, rel=0.01
            )
