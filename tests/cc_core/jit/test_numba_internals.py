"""What the compiled core assumes of numba's private insides. After an upgrade, look here first."""

import re

import numba
import pytest
from numba.core.errors import NumbaError

from cc_core.jit import lowering, numba_internals
from cc_core.jit.primitives import invoke, mix


def small(x):
    return x + 1


def rare(x):
    return x * 3


def caller(x):
    return small(x) + rare(x) + rare(1) + rare(2)


@pytest.fixture(scope="module")
def compiled():
    for function in (small, rare):
        numba_internals.register_function(function, **numba_internals.JIT_OPTIONS)
    with pytest.MonkeyPatch.context() as patch:
        patch.setitem(numba_internals.COMPILED_FUNCTIONS, rare, ("noinline",))
        return numba.njit("int64(int64)", **numba_internals.JIT_OPTIONS)(caller)


def test_reference_counting_is_off():
    """Without its runtime, numba cannot allocate."""
    with pytest.raises(NumbaError, match="NRT"):
        numba.njit(**numba_internals.JIT_OPTIONS)(lambda: [1, 2])()


def test_callees_without_machine_code_of_their_own_still_link(compiled):
    assert compiled(5) == 6 + 15 + 3 + 6


def test_what_we_override_in_a_callees_library_is_still_there():
    for name in ("_optimize_final_module", "_finalize_final_module", "codegen"):
        assert hasattr(numba_internals.codegen.JITCodeLibrary, name)
    assert hasattr(numba_internals.codegen.JITCPUCodegen, "set_env")


def test_a_kernel_is_compiled_once_whatever_constants_it_gets(compiled):
    (dispatcher,) = [each for each in numba_internals._dispatchers if each.py_func is rare]
    assert len(dispatcher.overloads) == 1, "numba no longer asks _KernelType for a call's type"


def test_our_lowering_gives_functions_their_attributes(compiled):
    assert "noinline" in compiled.inspect_llvm(compiled.signatures[0]), "_Lowering did not run"


def test_a_call_does_not_zero_the_slots_of_its_result(compiled):
    outer = numba.njit(pipeline_class=numba_internals._Pipeline, **numba_internals.JIT_OPTIONS)(
        lambda x: rare(x)
    )
    assert outer(2) == 6
    body = outer.inspect_llvm(outer.signatures[0]).partition("\ndefine")[2].partition("\n}")[0]
    assert "call " in body and not re.search(r"store \S+ (0|null),", body)


def test_a_hook_is_called_by_its_address_and_its_exception_comes_back():
    def hook(owner, state, sample):
        raise ZeroDivisionError

    chunk = lowering.RecordType(lowering.Chunk.record_key)
    address = numba_internals.compile_hook(hook, numba.int64(chunk, chunk, chunk))
    call = numba.njit(numba.int64(chunk))(lambda item: invoke(address, item, 0, item))
    with pytest.raises(ZeroDivisionError):
        next(iter(call.overloads.values())).entry_point(0)


def test_the_streams_are_splitmix64():
    assert [mix(0, count) % 2**64 for count in (1, 2)] == [0xE220A8397B1DCDAF, 0x6E789E6AA1B965F4]
