"""Wi-Fi against Bianchi's formula, and against what its timings imply."""

import math

import pytest
from pytest import approx
from scipy.optimize import brentq

from sweeps import InputError, simulate
from tests.support.traffic import cbr

WIFI = {"medium": "wifi", "rate_mbps": 65, "rtt_ms": 2, "duration_s": 6, "warmup_s": 1}
SINGLE = {"medium.max_aggregate_bytes": 0}
SLOT_US, SIFS_US, AIFS_US = 9, 16, 43


def frame_us(mbps):
    """1,500 bytes and 38 of the link layer, in symbols of 4 µs after a preamble of 36."""
    return 36 + 4 * math.ceil((8 * 1538 + 22) / (4 * mbps))


def bianchi_mbps(stations, mbps, window=16, stages=6):
    """Equations 7, 9 and 13 of Bianchi (2000), for basic access."""

    def attempt(p):
        return 2 / (1 + window + p * window * sum((2 * p) ** k for k in range(stages)))

    tau = attempt(brentq(lambda p: 1 - (1 - attempt(p)) ** (stations - 1) - p, 0, 1))
    idle, success = (1 - tau) ** stations, stations * tau * (1 - tau) ** (stations - 1)
    collision_us = frame_us(mbps) + AIFS_US
    success_us = collision_us + SIFS_US + 28
    slot_us = idle * SLOT_US + success * success_us + (1 - idle - success) * collision_us
    return success * 8 * 1460 / slot_us


def goodputs(keys):
    return simulate(WIFI | keys).flows["goodput_mbps"].to_list()


@pytest.mark.parametrize("stations", [2, 5, 10, 20, 50])
def test_saturated_stations_get_bianchis_throughput(stations):
    flows = {f"s{k}": cbr(80 / stations + 1, direction="reverse") for k in range(stations)}
    total_mbps = sum(goodputs(SINGLE | {"flows": flows}))
    assert total_mbps == approx(bianchi_mbps(stations, 65), rel=0.03)


def test_a_lone_sender_waits_half_the_first_window_and_aggregates_hide_that():
    exchange_us = AIFS_US + 7.5 * SLOT_US + frame_us(65) + SIFS_US + 28
    assert goodputs(SINGLE | cbr(70)) == [approx(8 * 1460 / exchange_us, rel=0.01)]
    assert 0.95 < goodputs(cbr(70) | {"queue_pkts": 200})[0] / (65 * 1460 / 1544) < 1


def test_a_slow_station_pulls_all_down_unless_airtime_is_shared():
    keys = SINGLE | {"flows": {"fast": cbr(40), "slow": cbr(40, phy_mbps=6.5)}, "aqm": "fq_codel"}
    fast, slow = goodputs(keys)
    assert fast == approx(slow, rel=0.02) and fast < 6.5
    fast, slow = goodputs(keys | {"medium.airtime_fair": True})
    assert fast / slow == approx(frame_us(6.5) / frame_us(65), rel=0.03)


def test_retries_hide_lost_frames_and_keep_the_order():
    keys = WIFI | {"variant": "newreno", "ack": "every", "rwnd_segs": 50, "queue_pkts": 100}
    clean, lossy = (simulate(keys | {"medium.frame_loss": x}).summary for x in (0, 0.2))
    assert lossy["retransmits"] == lossy["drops"] == 0
    assert 0.5 < lossy["goodput_mbps"] / clean["goodput_mbps"] < 0.8
    once = simulate(WIFI | cbr(10) | {"medium.frame_loss": 0.2, "medium.max_attempts": 2})
    assert once.summary["loss_rate"] == approx(0.2**2, rel=0.2)


@pytest.mark.parametrize("keys", [{"engine": "fluid"}, {"reverse_rate_mbps": 5}])
def test_what_a_radio_cannot_do_is_refused(keys):
    with pytest.raises(InputError, match="medium"):
        simulate(WIFI | keys)
