"""ccsweep list"""

from collections.abc import Iterable, Iterator
from pathlib import Path

from cc_core import parts
from cc_core.jit.records import Parameter
from sweeps.config.reading import schema
from sweeps.config.reading.presets import SENDER_PARTS, Presets, built_in, engines_own, summary
from sweeps.config.resolution.resolver import defaults
from sweeps.errors import unknown

TOPICS = ("variants", "acks", "aqms", "apps", "loss_models", "media", "programs", "studies", "keys")
SECTIONS = {"run": "Run keys", "link": "Link keys", "flow": "Flow keys", "sweep": "Sweep keys"}
SHAPES = {
    "flows": "Named groups; each may set any flow key for itself",
    "links": "Named links; each may set any link key for itself",
    "grid": "A mapping from key to values",
    "zip": "Axes that move together",
    "cases": "Named sets of keys, each with its own grid if it likes",
    "exclude": "Combinations of axis values to leave out",
    "sample": "Sobol or random points in a space",
}


def main(args: list[str]) -> None:
    for word in args:
        if word not in TOPICS:
            raise unknown("topic", word, TOPICS)
    presets = Presets([Path()])
    for topic in args or ("variants", "acks", "aqms", "studies"):
        family = {"studies": "study", "media": "medium"}.get(topic, topic[:-1])
        if topic == "keys":
            _keys()
        elif family in ("app", "loss_model", "medium"):
            _parts(family, family)
        else:
            files = {name: schema.CONF / family / f"{name}.yaml" for name in built_in(family)}
            files |= presets.own_files(family)
            rows = {name: summary(path) for name, path in files.items()}
            for name, part in engines_own(family).items():
                rows.setdefault(
                    name, parts.find("aqm" if family == "aqm" else "controller", part).summary
                )
            _table(topic.capitalize(), rows.items())
            if args:
                _details(family)
    if not args:
        print(f"`ccsweep list KIND` adds parameters. The kinds: {', '.join(TOPICS)}.")


def _details(family: str) -> None:
    if family == "variant":
        _table("Options of every sender (variant.NAME=VALUE)", _parameters(parts.SENDER_OPTIONS))
        for kind in SENDER_PARTS:
            _parts(kind, f"variant.{kind}")
    elif family == "ack":
        rows = ((name, parameter.doc) for name, parameter in parts.ACK_PARAMETERS.items())
        _table("Parameters (ack.NAME=VALUE)", rows)
    elif family == "aqm":
        _parts("aqm", "aqm")


def _parts(kind: str, key: str) -> None:
    rows = []
    for name in (*parts.names(kind), *parts.engines_own(kind).values()):
        definition = parts.find(kind, name)
        rows += [(name.rpartition(":")[2], definition.summary)]
        rows += [(f"    {text}", doc) for text, doc in _parameters(definition.parameters)]
    _table(f"{key}, with each one's parameters", rows)


def _parameters(parameters: dict[str, Parameter]) -> list[tuple[str, str]]:
    return [(f"{name}={_as_typed(each.default)}", each.doc) for name, each in parameters.items()]


def _as_typed(value: object) -> str:
    if isinstance(value, tuple):
        return f"[{','.join(f'{item:g}' for item in value)}]"
    return str(value).lower()


def key_rows(section: str) -> Iterator[tuple[str, str, str]]:
    """Yields each key's name, default and meaning, for this command and for the manual."""
    chosen = {str(address): value for address, value in defaults().items()}
    for name, key in schema.section(section).items():
        default = chosen.get(name, key.default)
        text = f"{default:g}" if isinstance(default, float) else str(default).lower()
        choices = f" ({', '.join(key.of)})" if key.of else ""
        yield name, "" if default is None else text, key.doc + choices


def _keys() -> None:
    for section, title in SECTIONS.items():
        rows = key_rows(section)
        _table(title, ((f"{name}={usual}" if usual else name, doc) for name, usual, doc in rows))
    _table("Keys that hold others", SHAPES.items())


def _table(title: str, rows: Iterable[tuple[str, str]]) -> None:
    listed = list(rows)
    width = max((len(name) for name, _ in listed), default=0)
    print(f"{title}:", *(f"  {name:{width}}  {text}" for name, text in listed), "", sep="\n")
