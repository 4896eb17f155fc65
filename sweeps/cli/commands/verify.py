"""ccsweep verify"""

from contextlib import ExitStack
from pathlib import Path

from analysis import load
from analysis.data import filtering
from analysis.report.build import write_report
from analysis.report.verify import Verification
from analysis.stats.agreement import JUDGES
from sweeps import console
from sweeps.cli.arguments import refuse_rest, split, take_options
from sweeps.config.reading import schema, settings
from sweeps.config.reading.presets import Presets
from sweeps.config.reading.schema import POLICY_FILE
from sweeps.errors import InputError
from sweeps.storage.folder import folder_errors, hold
from sweeps.tracking.follower import Follower
from sweeps.verify.driver import Request, verify

POINTS = schema.Key("", "int", min=1, max=1000)
JUDGE = schema.Key("", "word", of=JUDGES)
DEFAULT_POINTS, DEFAULT_SEEDS, DEFAULT_MAX_SEEDS = 8, 4, 16
OWN_KEYS = ("points", "y", "engine", "as.VARIANT", "kernel", "plugins", "until.max_seeds")
RUNNING = ("seeds", "executor", "timeout_s", "ray.address", "ray.workers")
TRACKING = ("mlflow.enabled", "mlflow.uri", "mlflow.experiment", "mlflow.max_points")


def main(args: list[str]) -> None:
    names, typed = split(args)
    if len(names) != 1:
        raise InputError("verify takes one results folder, and then options such as points=N")
    count = schema.convert("points", POINTS, typed.fixed.pop("points", DEFAULT_POINTS))
    running = {"seeds": DEFAULT_SEEDS} | {
        k: typed.fixed.pop(k) for k in RUNNING if k in typed.fixed
    }
    tracking = take_options(typed, *TRACKING)
    most = typed.fixed.pop("until.max_seeds", DEFAULT_MAX_SEEDS)
    request = Request(count, schema.convert("until.max_seeds", POINTS, most), running)
    request.plugins = [
        Path(x).expanduser() for x in take_options(typed, "plugins")["plugins"] or ()
    ]
    if "engine" in typed.fixed:
        request.judge = schema.convert("engine", JUDGE, typed.fixed.pop("engine"))
    metrics = typed.fixed.pop("y", None) or typed.axes.pop("y", None) or []
    request.metrics = list(map(str, metrics if schema.is_list(metrics) else [metrics]))
    for key in [key for key in typed.fixed if key.startswith("as.")]:
        request.stand_ins[key.removeprefix("as.").lower()] = str(typed.fixed.pop(key)).lower()
    of_linux = [name for name, key in schema.entries().items() if key.engine == "linux"]
    own = [key for key in typed.fixed if key.partition(".")[0] in of_linux]
    request.linux_keys = settings.check({key: typed.fixed.pop(key) for key in own}, Presets())
    folder = Path(names[0]).expanduser()
    with ExitStack() as stack:
        with folder_errors(folder):
            results, follower = load(folder), None
            named = (typed.fixed | typed.axes).get(POLICY_FILE, [])
            request.policies = [Path(x).expanduser() for x in filtering.listed(named)]
            for given in (typed.fixed, typed.axes) if POLICY_FILE not in results.axes else ():
                given.pop(POLICY_FILE, None)
            refuse_rest(typed, [*OWN_KEYS, *RUNNING, *TRACKING, *results.axes])
            request.only = typed.fixed | typed.axes
            if tracking["mlflow.enabled"]:  # It loads MLflow while the points run.
                follower = stack.enter_context(Follower(folder, tracking | {"seeds": None}, 0))
            with hold(folder):
                finished = verify(results, request)
                verified = write_report(results).verifications
        if verified:
            _show(verified, folder)
            if follower and (dashboard := follower.finish()):
                console.say(f"Dashboard: {dashboard}")
    finished.raise_if_failed()


def _show(verified: list[Verification], folder: Path) -> None:
    for each in verified:
        print(f"\n{each.text_table().text()}\n", *(f"Note: {x}" for x in each.notes), sep="\n")
    print(f"Table:  {folder / 'tables/verify.csv'}\nReport: {folder / 'report.html'}")
