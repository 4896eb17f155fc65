"""Lets a learned policy drive a socket, through the kernel's controller in steered.c."""

import _socket
import _struct
import sys

from .traffic import SO_MAX_PACING_RATE, Transfer

SO_MARK, TCP_CC_INFO = 36, 26
MAX_MARK, HEADER_BYTES, UNKNOWN_US = 1 << 24, 40, 2**32 - 1
# Of tcp_info: unacked, sacked, lost and retrans; rtt; bytes_acked; min_rtt; bytes sent and resent
INFO = _struct.Struct("=24x4I28xI48xQ20xI48x2Q")


class Steering:
    def __init__(self, order: dict, import_paths: list[str], transfer: Transfer) -> None:
        sys.path += [path for path in import_paths if path not in sys.path]
        from cc_core.agents import agent, policy
        from cc_core.scenario import PolicyFile

        self._rules, self._agent, self._transfer = agent, agent.Agent(**order["agent"]), transfer
        self._decider = policy.Decider(PolicyFile(*order["file"]))
        self._obey()

    def step(self, now_s: float) -> bool:
        """Returns whether the flow goes on."""
        if self._transfer.is_over:
            return False
        agent, counts = self._agent, self._agent.counts
        unacked, sacked, lost, resent, srtt_us, acked, least_us, *sizes = INFO.unpack_from(
            self._transfer.reading()
        )
        delivered_bytes = max(acked - 1, 0) + sacked * agent.mss_bytes  # Less the SYN
        counts.delivered_bytes = max(delivered_bytes, counts.delivered_bytes)
        counts.sent_bytes, counts.resent_bytes = sizes
        # Linux keeps only the smoothed RTT, which stands in for the step's mean.
        counts.rtt_sum_ms, counts.rtt_samples = (
            counts.rtt_sum_ms + srtt_us / 1000,
            counts.rtt_samples + 1,
        )
        agent.min_rtt_ms = 0 if least_us == UNKNOWN_US else least_us / 1000
        agent.in_flight_segs, agent.is_active = unacked - sacked - lost + resent, sizes[0] > 0
        self._rules.observe(agent, now_s, srtt_us / 1000)
        self._decider.decide(agent)
        self._rules.act(agent)
        self._obey()
        return True

    def _obey(self) -> None:
        agent, socket = self._agent, self._transfer.socket
        socket.setsockopt(_socket.SOL_SOCKET, SO_MARK, max(int(min(agent.cwnd_segs, MAX_MARK)), 1))
        if agent.rate_mbps:
            payload_share = agent.mss_bytes / (agent.mss_bytes + HEADER_BYTES)
            rate = _struct.pack("Q", max(round(agent.rate_mbps * 1e6 / 8 * payload_share), 1))
            socket.setsockopt(_socket.SOL_SOCKET, SO_MAX_PACING_RATE, rate)
        socket.getsockopt(_socket.IPPROTO_TCP, TCP_CC_INFO, 4)
        socket.setsockopt(_socket.IPPROTO_TCP, _socket.TCP_NODELAY, 1)  # This flushes; see tcp(7).
