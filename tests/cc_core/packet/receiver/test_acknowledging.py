"""When a receiver ACKs, and what it says."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from cc_core.results.flags import CE, CWR, PUSH
from tests.support.timeline import Receiver


def test_a_delayed_ack_waits_for_a_second_segment_or_the_timer():
    end = Receiver(ack="delayed")
    assert [end.segment(0), end.segment(1), end.segment(2, at=10)] == [[], [(2,)], []]
    assert [end.wait(209), end.wait(210)] == [[], [(3,)]]


def test_data_out_of_order_or_into_a_gap_is_acked_at_once():
    end = Receiver(ack="delayed", variant="reno")
    assert [end.segment(2), end.segment(0), end.segment(1)] == [[(0,)], [(1,)], [(3,)]]


@pytest.mark.parametrize(("ack", "segments"), [("stretch", 4), ("bsd43", 12)])
def test_sparser_receivers(ack, segments):
    end = Receiver(ack=ack)
    assert [end.segment(number) for number in range(segments)] == [[]] * (segments - 1) + [
        [(segments,)]
    ]


def test_a_forger_repeats_its_ack():
    assert Receiver(ack={"name": "forged", "copies": 3}).segment(0) == [(1,)] * 4


def test_linuxs_receiver_is_quick_at_the_start_after_a_repeat_and_after_a_pause():
    def acks(numbers, at):
        return [len(end.segment(number, at=at)) for number in numbers]

    end = Receiver(ack={"name": "linux", "tunes_window": False})
    assert acks(range(20), at=0) == [1] * 16 + [0, 1] * 2
    assert acks([19, *range(20, 37)], at=1) == [1] * 16 + [0, 1]
    assert [end.segment(37, at=10), end.wait(49), end.wait(50)] == [[], [], [(38,)]]
    assert acks(range(38, 56), at=400) == [1] * 16 + [0, 1]


PLAIN = {"name": "linux", "quick_acks": 0, "tunes_window": False}


def singly_acked(end, count):
    """Returns the runs of segments that each drew an ACK, when one comes every 0.24 ms."""
    acked = [bool(end.segment(number, at=0.24 * number)) for number in range(count)]
    runs = re.finditer("1{3,}", "".join(str(int(each)) for each in acked))
    return [(run.start(), run.end()) for run in runs]


def test_linuxs_receiver_acks_each_segment_while_its_window_grows():
    """In captures, Linux's runs end at 24 and 441, and with the large buffer at 3,138."""
    runs = singly_acked(Receiver(ack="linux", mss_bytes=1460), 1000)
    assert [end for _, end in runs] == approx([24, 441], abs=2)
    large = Receiver(ack={"name": "linux", "large_buffer": True}, mss_bytes=1460)
    assert singly_acked(large, 4000) == [(0, approx(3138, abs=2))]


def test_opening_segs_are_each_acknowledged():
    end = Receiver(ack=PLAIN | {"opening_segs": 4})
    assert [len(end.segment(number)) for number in range(8)] == [1, 1, 1, 1, 0, 1, 0, 1]


def test_the_end_of_a_burst_draws_an_ack():
    end = Receiver(ack=PLAIN | {"quick_acks": 1})
    assert [len(end.segment(n, flags=PUSH * (n == 3))) for n in range(5)] == [1, 0, 1, 1, 0]


def test_sacks_merge_after_three_duplicates_even_into_a_new_block():
    end = Receiver(ack=PLAIN, variant="linux_reno")
    assert [len(end.segment(number)) for number in (1, 2, 3, 4, 5, 7)] == [1, 1, 1, 0, 0, 0]
    assert end.segment(9) == [(0, (7, 8), (1, 6))]  # A third block would push one out of sight.
    assert end.wait(1) == [(0, (9, 10), (7, 8), (1, 6))]


def test_sack_blocks_lengthen_the_acks_of_linux():
    end = Receiver(ack="linux")
    acks = [end.take_segment(number, 1000, 0)[0] for number in (0, 2, 4, 0)]
    assert [ack.payload_bytes for ack in acks] == [0, 12, 20, 28]  # RFC 2018, section 3


def test_sack_blocks_are_the_three_most_recent():
    end = Receiver(ack="every")
    for number in (1, 3, 5):
        end.segment(number)
    assert end.segment(7) == [(0, (7, 8), (5, 6), (3, 4))]
    assert end.segment(4) == [(0, (3, 6), (7, 8), (1, 2))]
    assert end.segment(0) == [(2, (3, 6), (7, 8))]


@given(st.lists(st.integers(0, 40), max_size=80))
def test_the_receiver_reports_what_a_set_would(arrivals):
    end, held = Receiver(ack="every"), set()
    for number in arrivals:
        held.add(number)
        ((expected, *blocks),) = end.segment(number)
        assert expected == min(set(range(42)) - held)
        firsts = [n for n in held if n > expected and n - 1 not in held]
        assert len(set(blocks)) == len(blocks) == min(len(firsts), 3)
        for first, end_number in blocks:
            assert (
                first in firsts and held >= set(range(first, end_number)) and end_number not in held
            )
        assert number < expected or blocks[0][0] <= number < blocks[0][1]


def test_a_classic_receiver_echoes_until_the_window_is_reduced():
    end, echoes = Receiver(variant={"name": "sack", "ecn": True}, ack="every"), []
    for number, flags in enumerate((0, CE, 0, CWR)):
        end.segment(number, flags=flags)
        echoes += end.echoes
    assert echoes == [False, True, True, False]


def test_a_dctcp_receiver_acks_at_once_when_the_marking_changes():
    end = Receiver(variant="dctcp", ack="delayed")
    assert end.segment(0) == []
    assert (end.segment(1, flags=CE), end.echoes) == ([(1,), (2,)], [False, True])
    assert end.segment(2, flags=CE) == []
