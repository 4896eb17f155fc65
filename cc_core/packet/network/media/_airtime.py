"""How long 802.11n takes to send something, at 5 GHz with the long guard interval."""

from cc_core.jit.primitives import ceiling, inline
from cc_core.scenario import HEADER_BYTES
from cc_core.units import MILLISECOND

MICROSECOND = MILLISECOND // 1000
SLOT_PS, SIFS_PS, SYMBOL_US = 9 * MICROSECOND, 16 * MICROSECOND, 4
AIFS_PS = SIFS_PS + 3 * SLOT_PS  # Of best-effort traffic
LEGACY_PREAMBLE_PS = 20 * MICROSECOND
ACK_TIMEOUT_PS = SIFS_PS + SLOT_PS + LEGACY_PREAMBLE_PS
MIN_WINDOW_SLOTS, MAX_WINDOW_SLOTS = 16, 1024
SERVICE_AND_TAIL_BITS = 22
MAC_BYTES = 38  # The QoS header, LLC and the checksum
DELIMITER_BYTES, ACK_BYTES, BLOCK_ACK_BYTES = 4, 14, 32


@inline
def frame_bytes(payload_bytes: int, is_in_aggregate: bool) -> int:
    size_bytes = payload_bytes + HEADER_BYTES + MAC_BYTES
    return (size_bytes + DELIMITER_BYTES + 3) & -4 if is_in_aggregate else size_bytes


@inline
def symbols_ps(size_bytes: int, mbps: float) -> int:
    symbols = ceiling((8 * size_bytes + SERVICE_AND_TAIL_BITS) / (SYMBOL_US * mbps))
    return int(symbols) * SYMBOL_US * MICROSECOND


@inline
def answer_ps(frames: int, mbps: float) -> int:
    """Returns the time to the end of the ACK, which takes the best mandatory rate that fits."""
    basic_mbps = 24.0 if mbps >= 24 else 12.0 if mbps >= 12 else 6.0
    size_bytes = BLOCK_ACK_BYTES if frames > 1 else ACK_BYTES
    return SIFS_PS + LEGACY_PREAMBLE_PS + symbols_ps(size_bytes, basic_mbps)
