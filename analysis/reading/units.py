"""The units that headers and cells name."""

import re

WORD_EDGES = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z]|[KMGT]i?[Bb])|_")
RATE = re.compile(
    r"(?<![a-z])(?P<prefix>[kmgt]i?|kilo|mega|giga|tera|kibi|mebi|gibi)?(?P<what>bits?|bytes?|b)"
    r" ?(?:/ ?|per |p)s(?:ec|econd)?(?![a-z])|(?<![a-z])(?P<bare>[kmgt]i?)bits?(?![a-z])",
    re.I,
)
MBPS = {"": 1e-6, "k": 1e-3, "m": 1.0, "g": 1e3, "t": 1e6}
BINARY = {"k": 1.024, "m": 1.024**2, "g": 1.024**3, "t": 1.024**4}  # As in Kibit/s
SECONDS = {
    r"ms|msecs?|milli\w*": 1e-3,
    r"us|µs|μs|usecs?|micro\w*": 1e-6,
    r"ns|nsecs?|nano\w*": 1e-9,
    r"mins?|minutes?": 60.0,
    r"hours?": 3600.0,
    r"s|secs?|seconds?": 1.0,
}
SIZE = re.compile(r"\b(?P<prefix>[kmg]|kilo|mega|giga)(?P<binary>i)? ?b(ytes?)?\b", re.I)


def words(name: str) -> str:
    """Splits a name into words, so that timeMs, time_ms and "time (ms)" all have the word ms."""
    return WORD_EDGES.sub(" ", name)


def mbps_of(text: str) -> float | None:
    """Returns the factor from the unit named in the text to Mbit/s. A capital B means bytes."""
    if not (found := RATE.search(words(text))):
        return None
    what, prefix = found["what"] or "bit", (found["prefix"] or found["bare"] or "").lower()
    is_bytes = what.lower().startswith("byte") or (what == "B" and not found[0].endswith("PS"))
    binary = BINARY[prefix[0]] if prefix[1:] == "i" or prefix.endswith("bi") else 1
    return MBPS[prefix[:1]] * binary * (8 if is_bytes else 1)


def seconds_of(text: str) -> float | None:
    named = (s for form, s in SECONDS.items() if re.search(rf"\b({form})\b", words(text), re.I))
    return None if mbps_of(text) else next(named, None)


def bytes_of(text: str) -> float:
    if not (found := SIZE.search(words(text))):
        return 1.0
    return (1024.0 if found["binary"] else 1000.0) ** ("kmg".index(found["prefix"].lower()[0]) + 1)
