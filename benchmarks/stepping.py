"""Steps a second for learning, beside a loop in pure Python over as many packets."""

import heapq
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import sweeps

RATE_MBPS, RTT_S, STEP_S, PACKET_BITS = 18, 0.04, 0.05, 12_000  # 75 packets a step
SCENARIO = {"rate_mbps": RATE_MBPS, "rtt_ms": 1000 * RTT_S, "ack": "linux", "duration_s": 100}
FLOWS = {"flows": {"a": {"variant": "agent", "iw_segs": 40}, "b": {"variant": "cubic"}}}
STEPS, VECTOR_SIZE, ROUNDS = 32_000, 16, 3


def single() -> None:
    env, action = sweeps.make_env(SCENARIO | FLOWS), np.zeros(1, np.float32)
    env.reset(seed=0)
    for _ in range(STEPS):
        if env.step(action)[3]:
            env.reset()


def vector() -> None:
    envs = sweeps.make_vector_env(SCENARIO | FLOWS, VECTOR_SIZE)
    envs.reset(seed=0)
    actions = np.zeros((VECTOR_SIZE, 1), np.float32)
    for _ in range(STEPS // VECTOR_SIZE):
        envs.step(actions)


def pure_python() -> None:
    """This is the least that a simulator does: two events a packet, a fixed window, and no TCP."""
    events, free_s = [(0.0, False)] * 100, 0.0
    for step in range(1, STEPS + 1):
        rtts_s = []
        while events[0][0] < step * STEP_S:
            now_s, is_ack = heapq.heappop(events)
            if not is_ack:
                free_s = max(free_s, now_s) + PACKET_BITS / RATE_MBPS / 1e6
                rtts_s.append(free_s + RTT_S - now_s)
            heapq.heappush(events, (now_s if is_ack else free_s + RTT_S, not is_ack))


def steps_per_s(work: Callable[[], Any]) -> float:
    began = time.perf_counter()
    work()
    return STEPS / (time.perf_counter() - began)


def main() -> None:
    loops = {"Pure Python": pure_python, "One environment": single, "A vector of 16": vector}
    rates = np.max([[steps_per_s(loop) for loop in loops.values()] for _ in range(ROUNDS)], axis=0)
    for name, rate in zip(loops, rates, strict=True):
        print(f"{name:16} {rate:8,.0f} steps a second, {rate / rates[0]:.1f} times pure Python")
