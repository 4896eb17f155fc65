"""Lets compiled code call our plain Python functions, which stay plain for the JIT-off mode."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
from llvmlite import ir
from numba.core import codegen, compiler, lowering, types
from numba.core.compiler_machinery import register_pass
from numba.core.registry import cpu_target
from numba.core.typed_passes import NativeLowering
from numba.extending import models, register_model

from cc_core.native.primitives import KERNELS

_dispatchers: list[Any] = []  # numba refers to them only weakly.


class _KernelType(types.Dispatcher):
    def get_call_type(self, context: Any, args: Any, keywords: Any) -> Any:
        """Compiles a kernel once, not once for each constant that it is called with."""
        return super().get_call_type(context, tuple(map(types.unliteral, args)), keywords)


register_model(_KernelType)(models.OpaqueModel)


class _Lowering(lowering.Lower):
    def pre_lower(self) -> None:
        super().pre_lower()
        for attribute in KERNELS.get(self.func_ir.func_id.func, ()):
            self.function.attributes.add(attribute)

    def post_lower(self) -> None:
        """Each call gets slots for its result and an exception, read only once the callee has
        filled them. numba clears them before every call, even one that is then inlined."""
        blocks = self.function.blocks
        calls = [x for block in blocks for x in block.instructions if _is_numba_call(x)]
        slots = {id(slot) for call in calls for slot in call.args[:2]}
        for block in blocks:
            block.instructions = [x for x in block.instructions if not _clears(x, slots)]
        super().post_lower()


def _is_numba_call(instruction: ir.Instruction) -> bool:
    if not isinstance(instruction, ir.CallInstr) or len(instruction.args) < 2:
        return False
    slot = instruction.args[1]
    return isinstance(slot, ir.AllocaInstr) and slot.name.startswith("excinfo")


def _clears(instruction: ir.Instruction, slots: set[int]) -> bool:
    if not isinstance(instruction, ir.StoreInstr):
        return False
    value, slot = instruction.operands
    return isinstance(value, ir.Constant) and id(slot) in slots


@register_pass(mutates_CFG=True, analysis_only=False)
class _LoweringPass(NativeLowering):
    _name = "ccsweep_lowering"
    lowering_class = _Lowering


class _Pipeline(compiler.CompilerBase):
    """numba's own, except that functions get their attributes: it has no option for noinline."""

    def define_pipelines(self) -> list[Any]:
        pipeline = compiler.DefaultPassBuilder.define_nopython_pipeline(self.state)
        pipeline.passes = [
            (_LoweringPass if step is NativeLowering else step, text)
            for step, text in pipeline.passes
        ]
        pipeline.finalize()
        return [pipeline]


class _CalleeLibrary(codegen.JITCodeLibrary):
    def _finalize_final_module(self) -> None:
        """Callers link a kernel's IR, so machine code of its own would never run. Skipping that
        saves a fifth of the time to compile."""
        self._finalized = True
        self._get_module_for_linking()
        for function in self._final_module.functions:
            if not function.is_declaration:
                function.linkage = "available_externally"
        super()._finalize_final_module()


class _CalleePipeline(_Pipeline):
    def compile_extra(self, function: Callable[..., Any]) -> Any:
        self.state.library = _CalleeLibrary(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


_compiler = partial(numba.njit, forceinline=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


def register_kernel(function: Callable[..., Any], **options: Any) -> None:
    _dispatchers.append(_compiler(pipeline_class=_CalleePipeline, **options)(function))
    cpu_target.typing_context.insert_global(function, _KernelType(_dispatchers[-1]))


def compile_hook(function: Callable[..., Any], signature: Any, **options: Any) -> int:
    """The address of the function itself. A cfunc would add a call, and swallow exceptions."""
    _dispatchers.append(_compiler(signature, pipeline_class=_Pipeline, **options)(function))
    (compiled,) = _dispatchers[-1].overloads.values()
    return compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)
