"""ccsweep search"""

from sweeps.cli.arguments import file_and_overrides
from sweeps.cli.output import show
from sweeps.errors import InputError
from sweeps.execution.driver import Session
from sweeps.search.driver import Search


def main(args: list[str]) -> None:
    path, content, typed = file_and_overrides(args)
    if path is None:
        raise InputError("search needs a file; docs/search.md has examples")
    search = Search(content, typed, path.parent, path.stem)
    if search.options["dry_run"]:
        print(search.describe())
        return
    with Session() as session:
        finished = search.run(session)
    if finished.report:
        show(finished.report, search.path, search.options["summary"] == "full")
        if finished.dashboard:
            print(f"Dashboard: {finished.dashboard}")
    if (best := search.path / "best.yaml").exists():
        print(f"Best:      {best}")
    finished.raise_if_failed()
