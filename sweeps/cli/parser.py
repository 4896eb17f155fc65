"""The ccsweep command. Only what a command needs is imported, so that --help answers at once."""

import argparse
import os
import signal
import sys
import textwrap
from importlib import import_module

from sweeps import collector
from sweeps.cli import hydra_flags
from sweeps.errors import BoundError, InputError, RunError
from sweeps.execution import slurm, stopping
from sweeps.tracking import process

DONE, FAILED, BAD_INPUT, CHANGED = 0, 1, 2, 3
BY_SIGNAL = 128  # Plus the signal's number, as in a shell

# Each command's module, usage, summary and further help.
COMMANDS = {
    "run": (
        "run",
        "[FILE.yaml] [KEY=VALUE ...]",
        "run a sweep, in which a key with several values is an axis",
        """Running the same command again runs only what is missing.

examples:
  ccsweep run 'queue_pkts=range(5,41)' rtt_ms=40,80,160 variant=reno,sack,fack count=4 seeds=5
  ccsweep run my_sweep.yaml 'loss=logrange(1e-4,1e-2,5)' out=results/lossy
  ccsweep run my_sweep.yaml dry_run=true

`ccsweep list keys` lists every key.""",
    ),
    "simulate": (
        "simulate",
        "[FILE.yaml] [KEY=VALUE ...]",
        "do one run and print its metrics; with trace=true, also draw it",
        """examples:
  ccsweep simulate variant=fack queue_pkts=16
  ccsweep simulate flows.a.variant=bbr flows.b.variant=cubic trace=true pcap=true out=results/duel

`ccsweep list keys` lists every key.""",
    ),
    "reproduce": (
        "reproduce",
        "[STUDY ... | all] [KEY=VALUE ...]",
        "repeat published studies and check their claims, or list the studies",
        """examples:
  ccsweep reproduce fack_recovery
  ccsweep reproduce all out=results/studies
  ccsweep reproduce scorecard 'plugins=[mine.py]' variant=mine""",
    ),
    "search": (
        "search",
        "FILE.yaml [KEY=VALUE ...]",
        "find the worst case, or the best parameters, in a space of keys",
        """The file has fixed keys, as a sweep's does, and:

  search:
    minimize: jain
    runs: 2000
    space: {queue_bdp: {low: 0.1, high: 30, log: true}, flows.b.variant: [cubic, bbr]}

It leaves a results folder, with best.yaml. Running the same command again resumes.""",
    ),
    "import": (
        "importing",
        "FILE ... out=DIR [series_s=S] [series_by=flow] [trace_step_s=S]",
        "store measurements as a results folder",
        "It reads iperf3's JSON or text, Flent, ss -tin, ping, pcap, pcapng and qlog."
        " series_s is the interval for captures and qlogs, and trace_step_s the time between the"
        " samples of a log that has no times.",
    ),
    "fit": (
        "fit",
        "DIR [measurement=NAME] [KEY=VALUE ...] [out=OUT]",
        "find the rate, RTT, queue and random loss that reproduce a measurement",
        "A key that you give is held fixed. It writes OUT/scenario.yaml, for `ccsweep run`.",
    ),
    "report": (
        "report",
        "DIR [y=METRIC] [summary=full]",
        "write tables, figures and report.html from stored results",
        "",
    ),
    "plot": (
        "plot",
        "DIR ... y=METRIC [WORD=VALUE ...] [AXIS=VALUE ...]",
        "draw a figure from stored results",
        """options:
  x, hue, col, row    the axes along the bottom, in colours, and in panels across and down
  kind                line, bar, heat, scatter, ellipse, cdf or series
  stat                mean, median, p95 or p99
  title, xlabel, ylabel, labels.VALUE=TEXT    your own texts; caption=false leaves ours out
  xlim, ylim          the ends of an axis, as in ylim=0,1
  base=AXIS:VALUE     draw the change from these runs; change=ratio, difference or percent
  over=flows          draw flows, not runs; they split by group, variant and size_bytes too
  points=FILE.csv     add your own points, such as measurements
  xscale, yscale      linear or log
  out=FILE            .png, or .pdf or .svg to fit a paper's column; width_in and height_in size it

examples:
  ccsweep plot results/first y=jain x=queue_pkts hue=variant rtt_ms=40 out=jain.pdf
  ccsweep plot results/first y=goodput_mbps kind=heat base=variant:reno change=percent
  ccsweep plot results/web y=completion_s kind=cdf col=size_bytes hue=aqm""",
    ),
    "compare": (
        "compare",
        "DIR base=AXIS:VALUE | DIR DIR [y=METRIC,...] [AXIS=VALUE ...]",
        "list the differences from a base, paired by seed",
        "Given two folders, it compares the second with the first. With max_change_percent=N and y,"
        " it exits with status 3 if a mean changed by more than that.",
    ),
    "track": (
        "track",
        "DIR [AXIS=VALUE ...] [mlflow.KEY=VALUE ...]",
        "send stored results to MLflow, without duplicating any",
        """example:
  ccsweep track results/first variant=reno,fack mlflow.uri=http://127.0.0.1:5000""",
    ),
    "linux": (
        "linux",
        "build [source=DIR|TARBALL] [module=FILE.c] [name=NAME] | list",
        "build the kernel for engine=linux, once; or list those that are built",
        "Without source, it takes the distribution's package from /usr/src. Nothing is downloaded.",
    ),
    "verify": (
        "verify",
        "DIR [AXIS=VALUE ...] [points=N] [seeds=N] [y=METRIC,...] [as.VARIANT=NAME] [kernel=NAME]",
        "run some of a sweep's points on Linux, and compare",
        "A fluid sweep is checked on the packet engine instead, unless you add engine=linux."
        " AXIS=VALUE checks only such points."
        " y names more metrics to compare. as.VARIANT=NAME lets one of the kernel's controllers"
        " stand for a variant or plugin that Linux does not have. It also takes plugins, executor,"
        " timeout_s, ray.* and mlflow.*, as `ccsweep run` does.",
    ),
    "merge": (
        "merge",
        "DIR DIR ... out=DIR",
        "make one results folder from several",
        "A run that several folders have counts once. A key that differs becomes an axis.",
    ),
    "ui": (
        "ui",
        "[DIR ...] [AXIS=VALUE ...] [port=N] [mlflow.uri=URI]",
        "serve the MLflow dashboard on 127.0.0.1",
        "Its link opens on the sweeps in these folders, side by side, or else on the latest sweep."
        "\nAXIS=VALUE,... shows only those grid points.",
    ),
    "list": (
        "listing",
        "[variants|acks|aqms|apps|loss_models|media|programs|studies|keys]",
        "list names and keys",
        "",
    ),
}


def _parser() -> argparse.ArgumentParser:
    plain = argparse.RawDescriptionHelpFormatter
    parser = argparse.ArgumentParser(
        prog="ccsweep",
        description="Simulate TCP congestion control, sweep it over grids, and compare the runs.",
        epilog="exit status: 0 done, 1 a run failed, 2 bad input, 3 beyond compare's bound",
    )
    parser.add_argument("--version", action="store_true", help="show the version and exit")
    parser.add_argument(
        "-sc", "--shell-completion", metavar="install=bash", help="for eval in bash"
    )
    commands = parser.add_subparsers(dest="command", metavar="COMMAND")
    for name, (_, usage, summary, more) in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            usage=f"ccsweep {name} {usage}",
            epilog=more if "\n" in more else textwrap.fill(more),
            formatter_class=plain,
        )
        command.add_argument("args", nargs="*", help=argparse.SUPPRESS)
        if name in hydra_flags.COMMANDS:
            hydra_flags.add_to(command)
    return parser


def _carry_out(parsed: argparse.Namespace, later_words: list[str]) -> None:
    if parsed.shell_completion:
        print(hydra_flags.completion(parsed.shell_completion, list(COMMANDS)))
        return
    parsed.args += later_words
    has_flags = parsed.command in hydra_flags.COMMANDS
    words = hydra_flags.words_of(parsed) if has_flags else parsed.args
    if has_flags and parsed.cfg:
        print(hydra_flags.composed(words))
    else:
        import_module(f"sweeps.cli.commands.{COMMANDS[parsed.command][0]}").main(words)


def _requeue(stop: stopping.Stop) -> int:
    """Requeues the SLURM job, unless it finished no run and so would come back for ever."""
    try:
        if not stop.has_stored_runs:
            raise RunError("no run was finished in this time, so give the job a longer --time")
        print("\nStopped before the time limit. Asking SLURM to requeue the job.", file=sys.stderr)
        slurm.requeue()
    except RunError as error:
        print(f"ccsweep: the job is not requeued: {error}", file=sys.stderr)
        return FAILED
    return BY_SIGNAL + stop.signal_number


def main(arguments: list[str] | None = None) -> int:
    parser = _parser()
    parsed, rest = parser.parse_known_args(arguments)
    if flags := [word for word in rest if word.startswith("-") or not parsed.command]:
        parser.error(f"there is no option {flags[0]}; write keys as KEY=VALUE, like rtt_ms=40")
    if parsed.version:
        print(import_module("importlib.metadata").version("ccsweep"))
        return DONE
    if not (parsed.command or parsed.shell_completion):
        parser.print_help()
        return BAD_INPUT
    if arguments is None:  # Or else this is somebody else's process.
        collector.relax()
        if parsed.command == "run" and "mlflow.enabled=false" not in sys.argv:
            process.start_early()
    for stream in (sys.stdout, sys.stderr):
        getattr(stream, "reconfigure", lambda errors: None)(errors="backslashreplace")
    try:
        with stopping.on_signals():
            _carry_out(parsed, rest)
        sys.stdout.flush()
    except (InputError, RunError) as error:
        from sweeps.tracking.store import without_password

        print(without_password(f"ccsweep: {error}"), file=sys.stderr)
        return BAD_INPUT if isinstance(error, InputError) else FAILED
    except BoundError as error:
        print(f"ccsweep: {error}", file=sys.stderr)
        return CHANGED
    except KeyboardInterrupt:
        if stopping.stop.signal_number == signal.SIGUSR1:
            return _requeue(stopping.stop)
        can_resume = parsed.command in ("run", "reproduce", "search", "track", "verify")
        advice = " Run the same command again to resume." if can_resume else ""
        print(f"\nStopped.{advice}", file=sys.stderr)
        return BY_SIGNAL + stopping.stop.signal_number
    except BrokenPipeError:  # As with `ccsweep list keys | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return DONE
