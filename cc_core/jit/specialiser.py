"""Compiles a copy of one of an engine's loops, for known values of some of the fields it reads.

Every load of a field carries the field's name (see lowering.py). The copy has constants in place
of those loads, so LLVM drops the code of each option that is off, and inlines the hooks. The
records hold the same values, so the copy does exactly what the general loop would.
"""

import hashlib
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from llvmlite import binding, ir

from cc_core.jit import compiler, numba_internals

LOAD = re.compile(r"^(  %\S+ = )load (i8|i32|i64), .*!tbaa (!\d+).*$", re.MULTILINE)
FIELD = re.compile(r'^(!\d+) = !\{!"([\w.]+)", ', re.MULTILINE)
TAG = re.compile(r"^(!\d+) = !\{(!\d+), \2, i64 0\}", re.MULTILINE)
SYMBOL, CHECKSUM_BYTES = "specialised_loop", 16
_engines: list[Any] = []


class Copy(NamedTuple):
    entry_point: Callable[..., Any]  # It must have been compiled, as must the hooks.
    loop: Callable[..., Any]  # A hot_loop that takes three words, as a hook does
    values: Mapping[str, int]  # By RECORD_KEY.FIELD
    hooks: Mapping[str, int]  # Fields that hold a hook's address, or 0

    @property
    def file(self) -> Path:
        sources = {field: compiler.HOOK_SOURCES.get(hook) for field, hook in self.hooks.items()}
        identity = repr((self.values, sources, numba_internals.processor())).encode()
        name = f"{self.loop.__name__}_{hashlib.blake2b(identity, digest_size=10).hexdigest()}"
        return compiler.folder_for(self.entry_point) / f"{name}.code"


def stored_address(copy: Copy) -> int:
    """Returns the address of a copy that this machine has compiled before, or 0."""
    try:
        content = copy.file.read_bytes()
    except OSError:
        return 0
    checksum, code = content[:CHECKSUM_BYTES], content[CHECKSUM_BYTES:]
    return _loaded(code) if checksum == _checksum(code) else 0


def compiled_address(copy: Copy) -> int:
    with compiler.locked(copy.file.parent):
        if address := stored_address(copy):  # Another process has just made it.
            return address
        code = _machine_code(*copy)
        with suppress(OSError):  # Then it is only compiled again.
            copy.file.write_bytes(_checksum(code) + code)
    return _loaded(code)


def _checksum(code: bytes) -> bytes:
    """A file that is damaged, or still being written, must never be run."""
    return hashlib.blake2b(code, digest_size=CHECKSUM_BYTES).digest()


def _machine_code(
    entry_point: Callable[..., Any],
    loop: Callable[..., Any],
    values: Mapping[str, int],
    hooks: Mapping[str, int],
) -> bytes:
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
    root.name, root.linkage = SYMBOL, "external"
    numba_internals.optimise(module)
    return _target_machine().emit_object(module)


def _loaded(code: bytes) -> int:
    """Loads machine code, for the rest of the process."""
    # llvmlite's own memory manager keeps the code's constants within reach of it.
    engine = binding.create_mcjit_compiler(binding.parse_assembly(""), _target_machine(), True)
    engine.add_object_file(binding.ObjectFileRef.from_data(code))
    engine.finalize_object()
    _engines.append(engine)
    return engine.get_function_address(SYMBOL)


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
