"""What the kernel assumes of numba, some of which is private to it."""

import numba
import pytest
from numba.core.errors import NumbaError

from cc_core.native.compiler import JIT_OPTIONS
from cc_core.native.primitives import mix


def test_reference_counting_is_off():
    """Without its runtime, numba cannot allocate."""
    with pytest.raises(NumbaError, match="NRT"):
        numba.njit(**JIT_OPTIONS)(lambda: [1, 2])()


def test_the_streams_are_splitmix64():
    assert [mix(0, count) % 2**64 for count in (1, 2)] == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]
