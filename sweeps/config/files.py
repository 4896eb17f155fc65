"""Reads users' files, however an editor saved them. Nothing in a file is ever evaluated."""

import codecs
from collections import Counter
from pathlib import Path
from typing import Any

import yaml

from sweeps import console
from sweeps.errors import InputError, first_line

MAX_FILE_BYTES = 64 * 2**20
MAX_VALUES = 2_000_000  # With aliases expanded
MARKED_ENCODINGS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
NULLS = ("", "~", "null", "Null", "NULL")
MAHIMAHI_PACKET_BITS = 1500 * 8


def read_text(path: Path) -> str:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"{path} is larger than {MAX_FILE_BYTES >> 20} MB")
        data = path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    encodings = [name for mark, name in MARKED_ENCODINGS if data.startswith(mark)][:1]
    if not encodings and b"\0" in data[:200]:
        encodings = ["utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"]
    for encoding in encodings or ["utf-8", "cp1252"]:
        try:
            text = data.decode(encoding)
        except UnicodeDecodeError:
            continue
        if encoding == "cp1252":
            console.say(f"Warning: {path} is read as Windows-1252; if not that, save it as UTF-8.")
        return text.replace("\r\n", "\n").replace("\r", "\n").replace("\xa0", " ").rstrip("\x1a")
    raise InputError(f"{path} is not in an encoding that can be recognised; save it as UTF-8")


def read_yaml(path: Path) -> dict[str, Any]:
    """Scalars stay text, for the schema to convert: YAML's own guesses turn 010 into 8."""
    text = read_text(path)
    try:
        node = yaml.compose(text, yaml.BaseLoader)
        content = {} if node is None else _Builder(path).build(node)
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line if error.problem_mark else 0
        has_tab = "\t" in "".join(text.split("\n")[line : line + 1])
        problem = "YAML does not allow this tab; use spaces" if has_tab else error.problem
        raise InputError(f"{path}, line {line + 1}: {problem}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: {first_line(error)}") from None
    except RecursionError:
        raise InputError(f"{path} is nested too deeply, or an alias contains itself") from None
    if not isinstance(content, dict):
        raise InputError(f"{path} must hold lines like 'rtt_ms: 80', with a space after the colon")
    return content


class _Builder:
    def __init__(self, path: Path) -> None:
        self._path, self._values = path, 0

    def build(self, node: yaml.Node) -> Any:
        self._values += 1
        if self._values > MAX_VALUES:
            raise InputError(f"{self._path} holds more than {MAX_VALUES:,} values")
        if not node.tag.endswith((":str", ":seq", ":map", ":int", ":float", ":bool")):
            raise self._error(node, f"the tag {node.tag} is not allowed; a sweep file is only data")
        if isinstance(node, yaml.ScalarNode):
            return None if node.value in NULLS and not node.style else node.value
        if isinstance(node, yaml.SequenceNode):
            return [self.build(item) for item in node.value]
        inherited: dict[str, Any] = {}
        own: dict[str, Any] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self._error(key, "a key must be plain text")
            if key.value in own:
                raise self._error(key, f"'{key.value}' is given twice; keep one")
            built = self.build(value)
            if key.value == "<<" and isinstance(built, dict):
                inherited |= built
            else:
                own[key.value] = built
        return inherited | own

    def _error(self, node: yaml.Node, problem: str) -> InputError:
        return InputError(f"{self._path}, line {node.start_mark.line + 1}: {problem}")


def read_mahimahi(path: Path) -> tuple[tuple[tuple[float, float], ...], float]:
    """A rate schedule and its period. Each line is a millisecond by which 1500 bytes can go."""
    chances: Counter[int] = Counter()
    latest_ms = 0
    for number, line in enumerate(map(str.strip, read_text(path).split("\n")), start=1):
        if not line:
            continue
        if not line.isdecimal() or int(line) < latest_ms:
            raise InputError(f"{path}, line {number}: expected a whole millisecond, not decreasing")
        latest_ms = int(line)
        chances[latest_ms] += 1
    if latest_ms == 0:
        raise InputError(f"{path} must last at least a millisecond")
    chances[latest_ms] += chances.pop(0, 0)  # When the trace repeats, its end is its start.
    schedule, covered_ms = [], 0
    for time_ms, count in chances.items():
        if time_ms - 1 > covered_ms:
            schedule.append((covered_ms / 1000, 0.0))
        schedule.append(((time_ms - 1) / 1000, count * MAHIMAHI_PACKET_BITS / 1000))
        covered_ms = time_ms
    return tuple(schedule), latest_ms / 1000
