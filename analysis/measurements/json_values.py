"""The JSON values of a text, one after another, as far as they can be read."""

import json
import re
from collections.abc import Iterator
from typing import Any

START = re.compile(r"^[ \t\x1e]*\{", re.MULTILINE)
BRACKETS = re.compile(r'"(?:[^"\\\n]|\\.)*"|[][{}]')
CLOSERS = {"{": "}", "[": "]"}


def read(text: str, warnings: list[str]) -> Iterator[Any]:
    """Text between the values, such as a program's messages, is passed over."""
    decoder, found = json.JSONDecoder(), START.search(text)
    while found:
        start = found.end() - 1
        try:
            value, end = decoder.raw_decode(text, start)
        except json.JSONDecodeError as error:
            warnings.append(
                f"it is damaged or cut short at line {error.lineno:,}, and read to there"
            )
            if whole := _closed(text[start : error.pos]):
                yield json.loads(whole)
            return
        yield value
        found = START.search(text, end)
        if text[end : end + 1] == "{":
            found = re.compile("{").match(text, end)


def _closed(text: str) -> str:
    """Cuts a value after its last whole object or list, and closes those around that."""
    stack, end, missing = list[str](), 0, ""
    for found in BRACKETS.finditer(text):
        if found[0] in CLOSERS:
            stack.append(CLOSERS[found[0]])
        elif found[0] in "]}":
            stack.pop()
            end, missing = found.end(), "".join(reversed(stack))
    return text[:end] + missing
