"""Compiles a copy of one of an engine's loops, for known values of some of the fields it reads.

Every load of a field carries the field's name (see lowering.py). The copy has constants in place
of those loads, so LLVM drops the code of each option that is off, and inlines the hooks. The
records hold the same values, so the copy does exactly what the general loop would.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any

from llvmlite import binding, ir

from cc_core.jit import numba_internals

LOAD = re.compile(r"^(  %\S+ = )load (i8|i32|i64), .*!tbaa (!\d+).*$", re.MULTILINE)
FIELD = re.compile(r'^(!\d+) = !\{!"([\w.]+)", ', re.MULTILINE)
TAG = re.compile(r"^(!\d+) = !\{(!\d+), \2, i64 0\}", re.MULTILINE)
_engines: list[Any] = []


def specialised(
    entry_point: Callable[..., Any],
    loop: Callable[..., Any],
    values: Mapping[str, int],
    hooks: Mapping[str, int],
    symbol: str,
) -> bytes:
    """Returns the machine code of the copy. values and hooks are keyed by RECORD_KEY.FIELD."""
    _, engine = numba_internals.code_of(entry_point)
    prefix = numba_internals.symbol_prefix(loop)
    (general,) = [each.name for each in engine.functions if each.name.startswith(prefix)]
    parts = {field: numba_internals.code_of(hook) for field, hook in hooks.items() if hook}
    module = _linked({general: engine} | dict(parts.values()))
    known = {**values, **hooks}  # A hook that is absent is 0.
    constants = {field: f"add {{type}} 0, {int(value)}" for field, value in known.items()}
    for field, (name, _) in parts.items():
        constants[field] = f'ptrtoint {module.get_function(name).type} @"{name}" to {{type}}'
    module = binding.parse_assembly(_with_constants(str(module), constants))
    for each in (*module.functions, *module.global_variables):
        if each.name != general and not each.is_declaration:
            each.linkage = "internal"
    root = module.get_function(general)
    root.name, root.linkage, module.name = symbol, "external", symbol
    numba_internals.optimise(module)
    return _target_machine().emit_object(module)


def address_in(code: bytes, symbol: str) -> int:
    """Loads machine code, for the rest of the process."""
    # llvmlite's own memory manager keeps the code's constants within reach of it.
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _target_machine(), True)
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return engine.get_function_address(symbol)


def _target_machine() -> Any:
    """Unlike numba's large code model, the small one reads a constant in one instruction."""
    triple, name, features = numba_internals.processor()
    target = binding.Target.from_triple(triple)
    return target.create_target_machine(name, features, opt=3, reloc="pic", codemodel="small")


def _linked(homes: Mapping[str, Any]) -> Any:
    """Returns a module of the named functions and their callees. The linker leaves out the rest."""
    wanted, any_type = ir.Module(), ir.FunctionType(ir.VoidType(), [])
    for name in homes:
        user = ir.GlobalVariable(wanted, any_type.as_pointer(), f"wants.{name}")
        user.initializer = ir.Function(wanted, any_type, name)
    first = next(iter(homes.values()))
    wanted.triple, wanted.data_layout = first.triple, first.data_layout
    module = binding.parse_assembly(str(wanted))
    for home in homes.values():
        module.link_in(home, preserve=True)
    return module


def _with_constants(text: str, constants: Mapping[str, str]) -> str:
    fields = dict(FIELD.findall(text))
    by_tag = {tag: constants.get(fields.get(node, "")) for tag, node in TAG.findall(text)}

    def replace(load: re.Match[str]) -> str:
        constant = by_tag.get(load[3])
        return load[1] + constant.replace("{type}", load[2]) if constant else load[0]

    return LOAD.sub(replace, text)
