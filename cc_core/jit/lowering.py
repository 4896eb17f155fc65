"""Teaches numba the records and primitives: a field access becomes one load or store."""

import ctypes
import mmap
import operator
from collections.abc import Callable
from typing import Any

import numba
from llvmlite import ir
from numba import types
from numba.extending import (
    NativeValue,
    lower_builtin,
    lower_cast,
    models,
    register_model,
    type_callable,
    unbox,
)

from cc_core.jit import numba_internals, primitives
from cc_core.jit.numba_internals import (
    AttributeTemplate,
    Conversion,
    TypingError,
    cgutils,
    infer_getattr,
    lower_getattr_generic,
    lower_setattr_generic,
)
from cc_core.jit.records import RECORDS, Chunk, Field

WORD = ir.IntType(64)
BYTE_POINTER = ir.IntType(8).as_pointer()
STORED = {"int": types.int64, "Small": types.int32, "float": types.float64, "bool": types.boolean}
LOADED = {**STORED, "Small": types.int64}


class RecordType(types.Type):
    """A pointer to a record. It holds only the record's key, so that numba can cache it."""

    def __init__(self, key: str) -> None:
        super().__init__(name=key)

    @property
    def record(self) -> Any:
        return RECORDS[self.name]

    def can_convert_from(self, context: Any, other: Any) -> Any:
        return Conversion.safe if other == types.none else None


@register_model(RecordType)
class _RecordModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: RecordType) -> None:
        super().__init__(manager, numba_type, BYTE_POINTER)


@infer_getattr
class _RecordFields(AttributeTemplate):
    key = RecordType

    def generic_resolve(self, owner: RecordType, name: str) -> Any:
        return _type_of(owner, name)


def _type_of(owner: RecordType, name: str) -> Any:
    if field := owner.record.layout.get(name):
        if field.length:
            return types.Array(STORED[field.target], 1, "C")
        if field.kind == "array":
            return types.CPointer(STORED[field.target])
        return LOADED[field.target] if field.kind == "scalar" else RecordType(field.target)
    if isinstance(derived := getattr(owner.record, name, None), property):
        return LOADED[derived.fget.__annotations__["return"]]
    raise TypingError(f"{owner.record.__name__} has no field '{name}'")


def _locate(context: Any, builder: Any, base: Any, field: Field) -> Any:
    index = builder.gep(base, [WORD(field.offset)], inbounds=True)
    if field.kind == "nested":
        return index
    stored = BYTE_POINTER if field.kind == "ref" else context.get_data_type(STORED[field.target])
    return builder.bitcast(index, stored.as_pointer())


def _tagged(builder: Any, access: Any, owner: RecordType, name: str) -> Any:
    """Tells LLVM that different fields never overlap, so it can keep them in registers."""
    node = builder.module.add_metadata
    field = node([f"{owner.name}.{name}", node(["records"]), WORD(0)])
    access.set_metadata("tbaa", node([field, field, WORD(0)]))
    return access


@lower_getattr_generic(RecordType)
def _load(context: Any, builder: Any, owner: RecordType, base: Any, name: str) -> Any:
    field = owner.record.layout.get(name)
    if field is None:
        getter = getattr(owner.record, name).fget
        signature = _type_of(owner, name)(owner)
        return numba_internals.call_python(context, builder, getter, signature, [base])
    index = _locate(context, builder, base, field)
    if field.length:
        return numba_internals.array_at(
            context, builder, _type_of(owner, name), index, field.length
        )
    if field.kind in ("nested", "array"):
        return index
    value = _tagged(builder, builder.load(index), owner, name)
    if field.kind == "ref":
        return value
    value = context.data_model_manager[STORED[field.target]].from_data(builder, value)
    return context.cast(builder, value, STORED[field.target], LOADED[field.target])


@lower_setattr_generic(RecordType)
def _store(context: Any, builder: Any, signature: Any, args: Any, name: str) -> None:
    (owner, given), (base, value) = signature.args, args
    field = owner.record.layout.get(name)
    if field is None or field.kind in ("nested", "array"):
        raise TypingError(f"{owner.record.__name__}.{name} cannot be set")
    if field.kind == "scalar":
        value = context.cast(builder, value, given, STORED[field.target])
        value = context.data_model_manager[STORED[field.target]].as_data(builder, value)
    else:
        value = context.cast(builder, value, given, RecordType(field.target))
    _tagged(builder, builder.store(value, _locate(context, builder, base, field)), owner, name)


@lower_cast(types.NoneType, RecordType)
def _null(context: Any, builder: Any, source: Any, target: Any, value: Any) -> Any:
    return BYTE_POINTER(None)


def _primitive(function: Any, result: Any, *formal: Any) -> Callable[[Any], Any]:
    """Registers the decorated code generator. result is a type, or finds one from the arguments."""

    def typer(*actual: Any) -> Any:
        if len(actual) != len(formal) or not all(map(isinstance, actual, formal)):
            return None
        return result if isinstance(result, types.Type) else result(*actual)

    by_arity = {
        1: lambda a: typer(a),
        2: lambda a, b: typer(a, b),
        3: lambda a, b, c: typer(a, b, c),
        4: lambda a, b, c, d: typer(a, b, c, d),
    }
    type_callable(function)(lambda context: by_arity[len(formal)])
    return lower_builtin(function, *formal)


def _item_type(ring: RecordType, index: Any) -> RecordType:
    return RecordType(ring.record.item_key)


@_primitive(operator.getitem, _item_type, RecordType, types.Integer)
def _item(context: Any, builder: Any, signature: Any, args: Any, wraps: bool = True) -> Any:
    ring, index = signature.args[0], context.cast(builder, args[1], signature.args[1], types.int64)
    mask = _load(context, builder, ring, args[0], "mask")
    if numba.config.BOUNDSCHECK:
        first = _load(context, builder, ring, args[0], "head") if wraps else WORD(0)
        position = builder.sub(index, first)
        with builder.if_then(builder.icmp_unsigned(">=", position, builder.add(mask, WORD(1)))):
            numba_internals.raise_index_error(context, builder, f"outside {ring.name}")
    storage = builder.inttoptr(_load(context, builder, ring, args[0], "address"), BYTE_POINTER)
    size_bytes = WORD(ctypes.sizeof(signature.return_type.record))
    slot = builder.and_(index, mask) if wraps else index
    return builder.gep(storage, [builder.mul(slot, size_bytes)])


@_primitive(primitives.at, _item_type, RecordType, types.Integer)
def _item_at(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return _item(context, builder, signature, args, wraps=False)


@_primitive(bool, types.boolean, RecordType)
@_primitive(operator.truth, types.boolean, RecordType)
def _is_set(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return cgutils.is_not_null(builder, args[0])


@_primitive(operator.not_, types.boolean, RecordType)
def _is_null(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return cgutils.is_null(builder, args[0])


@_primitive(primitives.invoke, types.int64, types.Integer, RecordType, types.Integer, RecordType)
def _invoke(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    hook, owner, state, sample = args
    passed = [owner, builder.inttoptr(state, BYTE_POINTER), sample]
    return numba_internals.call_at(context, builder, hook, [signature.args[1]] * 3, passed)


@_primitive(primitives.new_chunk, RecordType(Chunk.record_key), types.Integer)
def _new_chunk(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    prototype = ir.FunctionType(BYTE_POINTER, [WORD])
    malloc = cgutils.get_or_insert_function(builder.module, prototype, "PyMem_RawMalloc")
    return builder.call(malloc, args)


@_primitive(primitives.free_chunk, types.none, RecordType)
def _free_chunk(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    prototype = ir.FunctionType(ir.VoidType(), [BYTE_POINTER])
    builder.call(cgutils.get_or_insert_function(builder.module, prototype, "PyMem_RawFree"), args)
    return context.get_dummy_value()


@_primitive(primitives.ask_for_huge_pages, types.none, types.Integer, types.Integer)
def _ask_for_huge_pages(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    if advice := getattr(mmap, "MADV_HUGEPAGE", 0):
        prototype = ir.FunctionType(ir.IntType(32), [WORD, WORD, ir.IntType(32)])
        madvise = cgutils.get_or_insert_function(builder.module, prototype, "madvise")
        builder.call(madvise, [*args, ir.IntType(32)(advice)])
    return context.get_dummy_value()


@_primitive(primitives.copy_bytes, types.none, types.Integer, types.Integer, types.Integer)
def _copy_bytes(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    target, source = (builder.inttoptr(address, BYTE_POINTER) for address in args[:2])
    cgutils.raw_memmove(builder, target, source, args[2], 1)
    return context.get_dummy_value()


@_primitive(primitives.has_same_bytes, types.boolean, types.Integer, types.Integer, types.Integer)
def _has_same_bytes(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    prototype = ir.FunctionType(ir.IntType(32), [BYTE_POINTER, BYTE_POINTER, WORD])
    memcmp = cgutils.get_or_insert_function(builder.module, prototype, "memcmp")
    one, other = (builder.inttoptr(address, BYTE_POINTER) for address in args[:2])
    return cgutils.is_null(builder, builder.call(memcmp, [one, other, args[2]]))


@_primitive(primitives.fill_bytes, types.none, types.Integer, types.Integer, types.Integer)
def _fill_bytes(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    byte = builder.trunc(args[1], ir.IntType(8))
    cgutils.memset(builder, builder.inttoptr(args[0], BYTE_POINTER), args[2], byte)
    return context.get_dummy_value()


@_primitive(primitives.address_of, types.int64, RecordType)
def _address_of(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.ptrtoint(args[0], WORD)


@_primitive(primitives.float_at, types.float64, types.Integer)
@_primitive(primitives.int_at, types.int64, types.Integer)
def _number_at(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    pointer = context.get_value_type(signature.return_type).as_pointer()
    return builder.load(builder.inttoptr(args[0], pointer), align=1)


@_primitive(primitives.item_bytes, types.int64, RecordType)
def _item_bytes(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return WORD(ctypes.sizeof(RECORDS[signature.args[0].record.item_key]))


@_primitive(primitives.quotient, types.int64, types.Integer, types.Integer)
def _quotient(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.udiv(*args)


@_primitive(primitives.float_bits, types.int64, types.Float)
def _float_bits(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.bitcast(args[0], WORD)


@_primitive(primitives.bit_length, types.int64, types.Integer)
def _bit_length(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.sub(WORD(WORD.width), builder.ctlz(args[0], ir.IntType(1)(0)))


@_primitive(primitives.mix, types.int64, types.Integer, types.Integer)
def _mix(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    word = builder.add(args[0], builder.mul(args[1], WORD(primitives.MIX_INCREMENT)))
    for shift, factor in primitives.MIX_STEPS:
        word = builder.mul(builder.xor(word, builder.lshr(word, WORD(shift))), WORD(factor))
    return word


@unbox(RecordType)
def _from_address(numba_type: RecordType, address: Any, boxing: Any) -> NativeValue:
    """Python passes a record to an entry point as its address."""
    return NativeValue(boxing.pyapi.long_as_voidptr(address))


@_primitive(
    primitives.choose,
    lambda _, item, __: types.unliteral(item),
    types.Boolean,
    types.Type,
    types.Type,
)
def _choose(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    chosen = builder.select(*args)
    chosen.set_metadata("unpredictable", builder.module.add_metadata([]))
    return chosen


@_primitive(primitives.prefetch, types.none, types.Type, types.Integer)
def _prefetch(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    flag = ir.IntType(32)
    prototype = ir.FunctionType(ir.VoidType(), [BYTE_POINTER, flag, flag, flag])
    intrinsic = cgutils.get_or_insert_function(builder.module, prototype, "llvm.prefetch.p0")
    base = builder.inttoptr(args[0], BYTE_POINTER) if args[0].type == WORD else args[0]
    # To be read, kept in every level of the cache, and data rather than code.
    builder.call(intrinsic, [builder.gep(base, [args[1]]), flag(0), flag(3), flag(1)])
    return context.get_dummy_value()


@_primitive(primitives.unlikely, types.boolean, types.Boolean)
def _unlikely(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    bit = ir.IntType(1)
    prototype = ir.FunctionType(bit, [bit, bit])
    expect = cgutils.get_or_insert_function(builder.module, prototype, "llvm.expect.i1")
    return builder.call(expect, [args[0], bit(0)])


@_primitive(primitives.ceiling, types.float64, types.Float)
def _ceiling(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.call(builder.module.declare_intrinsic("llvm.ceil", [args[0].type]), args)
