"""ccsweep ui"""

from pathlib import Path

from sweeps.cli.arguments import refuse_rest, split, take_options
from sweeps.config.reading import schema
from sweeps.tracking import dashboard, store

PORT = schema.Key("", "int", min=1, max=65535, optional=True)


def main(args: list[str]) -> None:
    names, typed = split(args)
    uri = take_options(typed, "mlflow.uri")["mlflow.uri"]
    port = schema.convert("port", PORT, typed.fixed.pop("port", None))
    if not names:  # With a folder, any other key is one of its axes.
        refuse_rest(typed, ["port", "mlflow.uri"])
    folders = [Path(name).expanduser() for name in names]
    dashboard.serve(store.resolve_uri(uri), port, folders, typed.fixed | typed.axes)
