"""Reads users' YAML files. Nothing in one is ever evaluated."""

from pathlib import Path
from typing import Any

import yaml

from analysis.reading.text_files import read_text
from sweeps.errors import InputError, first_line

MAX_VALUES = 2_000_000  # With aliases expanded
NULLS = ("", "~", "null", "Null", "NULL")


def read_yaml(path: Path) -> dict[str, Any]:
    """Reads YAML with scalars as text for the schema to convert; YAML would turn 010 into 8."""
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
