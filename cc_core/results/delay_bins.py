"""A histogram of queueing delays, for percentiles to within 0.4% at a constant cost."""

from cc_core.jit.primitives import float_bits, inline
from cc_core.units import MILLISECOND, NEVER

# Waits are counted in bins by their length in bits, and their leading bits.
LEADING_BITS = 8
BINS_PER_DOUBLING = 2 ** (LEADING_BITS - 1)
SHORTEST_DELAY_PS = 1024  # Shorter waits count as none.
SHORTEST_BITS = SHORTEST_DELAY_PS.bit_length()
MAX_HISTOGRAMS = 65  # Each of the first 64 groups has its own, and the others share one.
DELAY_BINS = (NEVER.bit_length() - SHORTEST_BITS) * BINS_PER_DOUBLING + 1
BINS_AT_ONCE = 8  # A histogram has a multiple of this many, so empty ones can be passed together.
FLOAT_DIGITS = 53
FIRST_FLOAT_BIN = float_bits(SHORTEST_DELAY_PS) >> FLOAT_DIGITS - LEADING_BITS


@inline
def delay_bin(wait_ps: int) -> int:
    """A float begins with its exponent and its leading digits, which together are the bin."""
    bits = float_bits(max(float(wait_ps), float(SHORTEST_DELAY_PS)))
    return (bits >> FLOAT_DIGITS - LEADING_BITS) - FIRST_FLOAT_BIN


@inline
def bin_middle_ms(index: int) -> float:
    doublings, step = index // BINS_PER_DOUBLING, index % BINS_PER_DOUBLING
    delay_ps = SHORTEST_DELAY_PS * 2.0**doublings * (1 + (step + 0.5) / BINS_PER_DOUBLING)
    return delay_ps / MILLISECOND if index > 0 else 0.0
