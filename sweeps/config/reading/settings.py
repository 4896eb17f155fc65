"""Scenario keys in one checked, flat form, however they were nested or dotted when written."""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from analysis.reading import number_tables
from sweeps.config.data_files import measured_logs, policy_files, trace_columns
from sweeps.config.reading import hints, program_keys, schema
from sweeps.config.reading.presets import FAMILIES, GROUPS, SENDER_PARTS, Presets, kind_of
from sweeps.errors import InputError, unknown

COLLECTIONS = {"flows": "flow", "links": "link"}
QUEUE_KEYS = ("queue_pkts", "queue_bdp", "queue_bytes")
ARRIVAL_KEYS = ("arrivals_per_s", "offered_load", "repeat_s")
SHAPES = ("grid", "zip", "sample", "cases", "exclude", "figures")  # Keys of a sweep, as a whole
TEXT_KEYS = (*schema.FILE_KEYS, "bottleneck")  # Or the end of one
MAX_NAME_LENGTH = 100


class Address(NamedTuple):
    """Where a value applies: ('flows', 'b', 'ack.delay_ms'), or ('flow', '', 'rtt_ms').

    With an empty key, it only says that the group or link exists.
    """

    section: str
    member: str
    key: str

    def __str__(self) -> str:
        return ".".join(filter(None, self)) if self.member else self.key


class File(NamedTuple):
    """A data file with its contents, so that a worker needs none of the user's files."""

    file: str
    table: Any  # A Table, or a PolicyFile
    path: str


class Reference(NamedTuple):
    """A value with ${KEY} in it, until expansion/references.py has resolved it."""

    text: str
    folder: Path


Settings = dict[Address, Any]


def check(given: Mapping[Any, Any], presets: Presets, folder: Path = Path()) -> Settings:
    """Converts scenario keys. Files that they name are looked for in folder."""
    settings: Settings = {}
    for path, raw in _leaves((), given):
        address = locate(path, raw)
        if not address.key and raw is not None:
            raise InputError(f"{address} must be a mapping of keys, like {{count: 2}}")
        if address.key and address in settings:
            raise InputError(f"{address} is given twice; keep one")
        if address.member:
            settings.setdefault(Address(address.section, address.member, ""), None)
        if address.key:
            settings[address] = value_of(address, raw, presets, folder)
            for rival in rivals(address):
                if rival in settings:
                    raise InputError(f"{address} and {rival} both set the queue; keep one")
    return settings


def rivals(address: Address) -> list[Address]:
    """Returns the other queue-size keys, which setting this one replaces."""
    if address.key not in QUEUE_KEYS:
        return []
    return [address._replace(key=key) for key in QUEUE_KEYS if key != address.key]


def merge(base: Settings, over: Settings) -> Settings:
    replaced = {rival for address in over for rival in rivals(address)}
    return {address: value for address, value in base.items() if address not in replaced} | over


def _leaves(path: tuple[str, ...], given: Any) -> Iterator[tuple[tuple[str, ...], Any]]:
    is_collection = len(path) == 1 and path[0] in COLLECTIONS
    if is_collection and given is not None and not (isinstance(given, Mapping) and given):
        raise InputError(f"{path[0]} must map names to keys, like {path[0]}: {{a: {{}}, b: {{}}}}")
    if not isinstance(given, (dict, Mapping)):
        if not is_collection:
            yield path, given
        return
    if len(path) == 2 and path[0] in COLLECTIONS and not given:
        yield path, None
    for key, value in given.items():
        steps = (str(key),) if is_collection else steps_of(str(key).strip())
        if len(path) > 1 and type(value) in (int, float):  # There may be many thousands.
            yield (*path, *steps), value
        else:
            yield from _leaves((*path, *steps), value)


def steps_of(name: str) -> tuple[str, ...]:
    """Splits a dotted key. A group's name may have dots, so it runs up to the first known key."""
    if "." not in name:
        return (name,)
    head, *rest = name.split(".")
    keys = [index for index, step in enumerate(rest) if index and step in schema.entries()]
    if head in COLLECTIONS and keys:
        return head, ".".join(rest[: keys[0]]), *rest[keys[0] :]
    return head, *rest


def locate(path: tuple[str, ...], raw: Any = None) -> Address:
    section, member, steps = "", "", path
    if path[0] in COLLECTIONS and len(path) > 1:
        section, member, steps = path[0], path[1], path[2:]
        if not (0 < len(member) <= MAX_NAME_LENGTH and member.isprintable()):
            raise InputError(f"{section}: a name needs 1 to {MAX_NAME_LENGTH} printable characters")
        if section == "flows" and member.endswith("_ci95"):
            raise InputError(f"flows.{member}: tables give intervals the ending _ci95; rename it")
        if not steps:
            return Address(section, member, "")
    if len(steps) == 1 and member and steps[0] in _plain_keys(section):  # There may be thousands.
        return Address(section, member, steps[0])
    key = schema.entries().get(steps[0])
    if key is None or key.section == "sweep":
        prefix = f"{section}.{member}." if section else ""
        if len(steps) == 1 and key is None and (hint := hints.for_key(steps[0], raw, prefix)):
            raise InputError(f"unknown key '{'.'.join(path)}'; {hint}")
        raise _unknown_key(path, section)
    if section and key.section != COLLECTIONS[section]:
        raise InputError(
            f"{'.'.join(path)}: {steps[0]} cannot be set there; put it at the top level"
        )
    if key.only_in and key.only_in != section:
        raise InputError(f"{steps[0]} belongs to a named link; for the round trip, set rtt_ms")
    if key.type == "table" and len(steps) != 2:
        raise InputError(f"write {steps[0]}.NAME=VALUE")
    if len(steps) > {"part": 2, "table": 2, "program": 3}.get(key.type, 1):
        raise InputError(f"{'.'.join(path[:-1])} takes a single value, and has no key '{path[-1]}'")
    name = steps[0] if steps[1:] == ("name",) else ".".join(steps)
    return Address(section or key.section, member, name)


@cache
def _plain_keys(section: str) -> dict[str, schema.Key]:
    keys = schema.section(COLLECTIONS.get(section, ""))
    return {n: k for n, k in keys.items() if k.type in ("int", "float") and not k.only_in}


def _unknown_key(path: tuple[str, ...], section: str) -> InputError:
    keys = schema.entries()
    if ".".join(path) in keys or path[0] in SHAPES:
        return InputError(f"{'.'.join(path)} is a key of the whole sweep, not of a scenario")
    if not section:
        known = [*keys, *COLLECTIONS, *SHAPES]
        return unknown("key", ".".join(path), known)
    known = list(schema.section(COLLECTIONS[section]))
    return unknown(f"key in {'.'.join(path[:2])}:", path[2], known, "see `ccsweep list keys`")


def key_of(address: Address, presets: Presets) -> schema.Key:
    family, _, parameter = address.key.partition(".")
    if not parameter:
        return schema.entries()[family]
    if family == "program":
        return program_keys.key_of(parameter)
    if schema.entries()[family].type == "table":
        if family == "trace_columns":
            trace_columns.check_role(parameter)
        return schema.Key("parameter", "text", optional=family == "trace_columns")
    if family == "variant" and parameter in SENDER_PARTS:
        return schema.Key("parameter", "part")
    known = presets.parameters(family)
    if parameter in known:  # Its range depends on the part, and is checked with that.
        return schema.Key("parameter", known[parameter].type)
    if address.key == schema.POLICY_FILE:
        return schema.Key("parameter", "file")
    if parameter in schema.entries():
        raise InputError(
            f"{address}: {parameter} is a key of its own; write it without '{family}.'"
        )
    choices = [*known, *(SENDER_PARTS if family == "variant" else ())]
    topic = "media" if family == "medium" else f"{kind_of(family)}s"
    raise unknown(f"{family} parameter", parameter, choices, f"see `ccsweep list {topic}`")


def is_a_key(name: str) -> bool:
    try:
        locate(steps_of(name.strip()))
    except InputError:
        return False
    return True


def is_a_reference(text: str) -> bool:
    """Tells whether the text has ${KEY} or ${mul:...} in it."""
    return "${mul:" in text or any(map(is_a_key, re.findall(r"\$\{([^{}:]+)\}", text)))


def refers(key: str, raw: Any) -> bool:
    """A file's name may have ${ in it by chance, but a number may not."""
    if not (isinstance(raw, str) and "${" in raw):
        return False
    return is_a_reference(raw) or not key.endswith(TEXT_KEYS)


def value_of(address: Address, raw: Any, presets: Presets, folder: Path) -> Any:
    if refers(address.key, raw):
        key_of(address, presets)
        return Reference(raw, folder)
    if key := _plain_keys(address.section).get(address.key):
        return schema.convert(".".join(address), key, raw)
    if address.key.startswith("program."):
        return program_keys.value_of(address.key.removeprefix("program."), raw, folder)
    key = key_of(address, presets)
    value = schema.convert(str(address), key, raw)
    if value is None:
        return None
    if kind_of(address.key) in GROUPS:
        presets.option(kind_of(address.key), value)
    elif address.key in FAMILIES or key.type == "part":
        presets.part_name(address.key.rpartition(".")[2], value)
    elif key.type == "file":
        path = folder / Path(value).expanduser()
        readers = {"size_cdf": number_tables, schema.POLICY_FILE: policy_files}
        return File(value, readers.get(address.key, measured_logs).read(path), str(path.absolute()))
    return value


def plain(value: Any) -> Any:
    if isinstance(value, File):
        return value.file
    if isinstance(value, program_keys.Located):
        return plain(value.value)
    if isinstance(value, schema.Event):
        return {key: each for key, each in value._asdict().items() if each is not None}
    return [plain(item) for item in value] if isinstance(value, tuple) else value


def as_mapping(settings: Settings) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for (section, member, key), value in settings.items():
        scope = mapping.setdefault(section, {}).setdefault(member, {}) if member else mapping
        if key:
            scope[key] = plain(value)
    return mapping
