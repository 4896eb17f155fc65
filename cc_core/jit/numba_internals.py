"""Every use of numba's private insides. tests/cc_core/jit/ checks each assumption.

Chiefly, compiled code gets to call our Python functions, which stay plain for the JIT-off mode.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils, codegen, compiler, lowering, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.compiler_machinery import register_pass
from numba.core.errors import TypingError
from numba.core.imputils import lower_getattr_generic, lower_setattr_generic
from numba.core.registry import cpu_target
from numba.core.typeconv import Conversion
from numba.core.typed_passes import NativeLowering
from numba.core.typing.templates import AttributeTemplate, infer_getattr
from numba.extending import models, register_model

from cc_core.jit.primitives import COMPILED_FUNCTIONS

# For lowering.py
__all__ = [
    "AttributeTemplate",
    "Conversion",
    "TypingError",
    "cgutils",
    "infer_getattr",
    "lower_getattr_generic",
    "lower_setattr_generic",
]

# Without reference counting, and with numpy's error model, calls need no clean-up or checks.
JIT_OPTIONS = {"_nrt": False, "error_model": "numpy"}
_dispatchers: list[Any] = []  # numba refers to them only weakly.
_results: dict[Any, Any] = {}  # By the entry point, or the hook's address


class _CompiledType(types.Dispatcher):
    def get_call_type(self, context: Any, args: Any, keywords: Any) -> Any:
        """Compiles a function once, not once for each constant that it is called with."""
        return super().get_call_type(context, tuple(map(types.unliteral, args)), keywords)


register_model(_CompiledType)(models.OpaqueModel)


class _Lowering(lowering.Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        for attribute in COMPILED_FUNCTIONS.get(self.func_ir.func_id.func, ()):
            self.function.attributes.add(attribute)

    def post_lower(self) -> None:
        """Drops numba's zeroing of each call's two result slots, which only the callee fills."""
        blocks = self.function.blocks
        calls = [x for block in blocks for x in block.instructions if isinstance(x, ir.CallInstr)]
        slots = {id(slot) for call in calls if _has_slots(call) for slot in call.args[:2]}
        for block in blocks:
            block.instructions[:] = [
                each
                for each in block.instructions
                if not (isinstance(each, ir.StoreInstr) and id(each.operands[1]) in slots)
            ]
        super().post_lower()


def _has_slots(call: ir.CallInstr) -> bool:
    places = [each for each in call.args[:2] if isinstance(each, ir.AllocaInstr)]
    return len(places) == 2 and places[1].name.startswith("excinfo")


@register_pass(mutates_CFG=True, analysis_only=False)
class _LoweringPass(NativeLowering):
    _name = "ccsweep_lowering"
    lowering_class = _Lowering


class _Pipeline(compiler.CompilerBase):
    """numba's pipeline, changed to set function attributes: it has no option for noinline."""

    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_LoweringPass if step is NativeLowering else step, text)
            for step, text in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


class _CalleeLibrary(codegen.JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Does nothing: the entry point or hook that links this code optimizes it, once."""

    def _finalize_final_module(self) -> None:
        """Callers link a function's IR, so machine code of its own would never run. Skipping that
        saves a fifth of the time to compile."""
        self._finalized = True
        self._get_module_for_linking()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()


class _OwnCalleeLibrary(_CalleeLibrary):
    """A library that LLVM's engine never sees. Unlike plugins, our code uses no Python object."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    @property
    def codegen(self) -> Any:
        return _WithoutEnvironments(self._codegen)


class _WithoutEnvironments:
    def __init__(self, inner: Any) -> None:
        self._inner = inner

    def __getattr__(self, name: str) -> Any:
        return getattr(self._inner, name)

    def set_env(self, name: str, environment: Any) -> None:
        """Does nothing, where numba would put a pointer to Python objects in the machine code."""


class _CalleePipeline(_Pipeline):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        kind = _OwnCalleeLibrary if function.__module__.startswith("cc_core.") else _CalleeLibrary
        self.state.library = kind(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


_compiler = partial(numba.njit, forceinline=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def register_function(function: Callable[..., Any], **options: Any) -> None:
    _dispatchers.append(_compiler(pipeline_class=_CalleePipeline, **options)(function))
    cpu_target.typing_context.insert_global(function, _CompiledType(_dispatchers[-1]))


def compile_hook(function: Callable[..., Any], signature: Any, **options: Any) -> int:
    """Returns the function's own address. A cfunc would add a call and swallow exceptions."""
    _dispatchers.append(_compiler(signature, pipeline_class=_Pipeline, **options)(function))
    (compiled,) = _dispatchers[-1].overloads.values()
    address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
    _results[address] = compiled
    return address


def compile_entry_point(function: Callable[..., Any], signature: Any) -> Callable[[int], int]:
    """Bypasses numba's dispatcher, which cannot type an address as a record."""
    options = {"cache": True, "nogil": True, "pipeline_class": _Pipeline, **JIT_OPTIONS}
    _dispatchers.append(numba.njit(signature, **options)(function))
    (compiled,) = _dispatchers[-1].overloads.values()
    _results[function] = compiled
    return compiled.entry_point


def code_of(compiled: Callable[..., Any] | int) -> tuple[str, Any]:
    """Returns the symbol and the optimised LLVM module of an entry point, or a hook's address."""
    result = _results[compiled]
    return result.fndesc.llvm_func_name, result.library._get_module_for_linking()


def processor() -> tuple[str, str, str]:
    """Returns the triple, the name and the features that numba compiles for."""
    return cpu_target.target_context.codegen().magic_tuple()


def symbol_prefix(function: Callable[..., Any]) -> str:
    names = [*function.__module__.split("."), function.__name__]
    return "_ZN" + "".join(f"{len(name)}{name}" for name in names) + "B"


def optimise(module: Any) -> None:
    """Runs numba's passes, since llvmlite's own interface to them changes between versions."""
    with global_compiler_lock:
        library = cpu_target.target_context.codegen().create_library(module.name)
        library._final_module = module
        library._optimize_final_module()


def call_at(context: Any, builder: Any, address: Any, kinds: list[Any], passed: list[Any]) -> Any:
    """Emits a call of a compiled function that returns an integer, and passes its exception on."""
    convention = context.call_conv
    callee = builder.inttoptr(
        address, convention.get_function_type(types.int64, kinds).as_pointer()
    )
    status, answer = convention.call_function(builder, callee, types.int64, kinds, passed)
    with cgutils.if_unlikely(builder, status.is_error):
        convention.return_status_propagate(builder, status)
    return answer


def call_python(
    context: Any, builder: Any, function: Any, signature: Any, passed: list[Any]
) -> Any:
    return context.compile_internal(builder, function, signature, passed)


def raise_index_error(context: Any, builder: Any, message: str) -> None:
    context.call_conv.return_user_exc(builder, IndexError, (message,))


def array_at(context: Any, builder: Any, kind: Any, first: Any, length: int) -> Any:
    item_bytes = context.get_abi_sizeof(context.get_data_type(kind.dtype))
    size, stride = (context.get_constant(types.intp, each) for each in (length, item_bytes))
    made = context.make_array(kind)(context, builder)
    context.populate_array(
        made, data=first, shape=[size], strides=[stride], itemsize=stride, meminfo=None
    )
    return made._getvalue()
