"""Which way imports go, and who writes what. docs/architecture.md draws the same."""

import ast
import graphlib
import shutil
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import pytest

from cc_core import engines
from tests.support.commands import ROOT

# Within a package, a file or folder imports only those of earlier lines.
ORDER = {
    "cc_core": (
        "errors units frozen_numbers jit",
        "scenario",
        "specs results runtime",
        "agents engines settling",
        "packet plugin fluid linux",
        "parts metrics",
        "runner",
        "stepping",
    ),
    "analysis": (
        *(
            "errors forks",
            "reading formats",
            "data measurements",
            "stats",
            "plotting",
            "search",
            "studies",
        ),
        *("summary", "report", "results", "__init__"),
    ),
    "sweeps": (
        *("errors console collector frames", "config", "planning", "storage", "tracking"),
        *("execution", "search verify api", "fit learning", "cli __init__"),
    ),
    "sweeps/config": ("data_files", "reading", "resolution", "expansion"),
}
# plugin.py names what the packet engine offers to controllers, its own included.
ONE_LAYER = {"packet", "plugin"}
PACKET = ROOT / "cc_core/packet"
# Besides these, any subpackage may read any state.py, and write to the trace.
MAY_CALL = {
    "events": set(),
    "network": {"events"},
    "sender": {"events", "network"},
    "receiver": {"events", "network"},
    "measure": {"network"},
    "setup": {"events", "network", "sender", "receiver"},
}


def nodes(folder):
    for path in sorted(folder.rglob("*.py")):
        yield from ((path, node) for node in ast.walk(ast.parse(path.read_text())))


def imports(folder):
    for path, node in nodes(ROOT / folder):
        if isinstance(node, ast.Import):
            yield from ((path, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((path, f"{node.module}.{alias.name}") for alias in node.names)


def importers(folder, *prefixes):
    return {path.name for path, name in imports(folder) if f"{name}.".startswith(prefixes)}


def test_the_packages_import_one_way():
    assert importers("cc_core", "sweeps.", "analysis.", "ray.", "polars.", "mlflow.") == set()
    assert importers("analysis", "cc_core.", "sweeps.", "ray.", "numba.", "mlflow.") == set()


@pytest.mark.parametrize("package", ORDER)
def test_the_folders_of_a_package_have_one_order(package):
    rank = {name: n for n, line in enumerate(ORDER[package]) for name in line.split()}
    prefix, upwards = package.replace("/", ".") + ".", set()
    for path, name in imports(package):
        importer = path.relative_to(ROOT / package).parts[0].removesuffix(".py")
        imported = name.removeprefix(prefix).partition(".")[0]
        is_within = importer == imported or {importer, imported} == ONE_LAYER
        if name.startswith(prefix) and not is_within and rank[imported] >= rank[importer]:
            upwards.add(f"{path.relative_to(ROOT)} imports {name}")
    assert upwards == set()


@pytest.mark.parametrize("package", ["cc_core", "analysis", "sweeps"])
def test_no_files_import_each_other_in_a_circle(package):
    """The packet engine's records point to each other, so their files name each other's types."""
    graph = defaultdict(set)
    for path, name in imports(package):
        whole = ROOT.joinpath(*name.split("."))
        places = [whole.with_suffix(".py"), whole.parent.with_suffix(".py")]
        found = next(filter(Path.exists, [*places, whole.parent / "__init__.py"]), None)
        if found and not path.name == found.name == "state.py":
            graph[path].add(found)
    graphlib.TopologicalSorter(graph).prepare()


@pytest.mark.parametrize("engine", engines.names())
def test_neither_sweeps_nor_another_engine_reaches_into_an_engine(engine):
    for folder in ("sweeps", *(f"cc_core/{other}" for other in engines.names() if other != engine)):
        assert importers(folder, f"cc_core.{engine}.") == set()


def test_only_the_figure_pipeline_imports_the_drawing_libraries():
    for folder in ("analysis", "sweeps"):
        found = [
            path for path, name in imports(folder) if name.startswith(("matplotlib", "seaborn"))
        ]
        assert {path.parent for path in found} <= {ROOT / "analysis/plotting"}


def test_each_librarys_private_insides_have_one_module():
    for folder, private, home in (
        ("cc_core", "numba.core.", "numba_internals.py"),
        ("sweeps", "ray._private.", "ray_internals.py"),
    ):
        assert importers(folder, private) == {home}


@pytest.mark.parametrize("subpackage", MAY_CALL)
def test_a_subpackage_calls_only_the_subpackages_below_it(subpackage):
    names = [name.split(".") for _, name in imports(PACKET / subpackage)]
    called = {
        n[2]
        for n in names
        if n[:2] == ["cc_core", "packet"] and n[-1] != "registry" and n[3] not in ("state", "trace")
    }
    assert called - {subpackage, "part"} <= MAY_CALL[subpackage]


def test_a_field_is_written_by_the_subpackage_that_declares_it():
    """setup gives everything its first value. Anyone fills in a packet, a tally or a timer."""
    owners = defaultdict(set)
    for path, node in nodes(ROOT / "cc_core"):
        if isinstance(node, ast.ClassDef):
            is_shared = (
                node.name.endswith(("Packet", "SackBlocks", "Tally", "Timer"))
                or PACKET not in path.parents
            )
            subpackages = set(MAY_CALL) if is_shared else {path.relative_to(PACKET).parts[0]}
            for field in (each for each in node.body if isinstance(each, ast.AnnAssign)):
                if "fluid" not in path.parts and path.name != "scenario.py":
                    owners[field.target.id] |= subpackages
    strays = [
        f"{path.name}:{node.lineno} writes {node.attr}"
        for subpackage in MAY_CALL.keys() - {"setup"}
        for path, node in nodes(PACKET / subpackage)
        if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
        if subpackage not in owners[node.attr]
    ]
    assert strays == []


def test_a_new_engine_needs_only_its_own_folder_and_what_it_leaves_out_is_null():
    shutil.copytree(ROOT / "cc_core", "cc_core")
    Path("cc_core/idle").mkdir()
    Path("cc_core/idle/engine.py").write_text(
        "from cc_core.engines import Engine, Support\n"
        "from cc_core.results.rows import add_row\n"
        "class ENGINE(Engine):\n"
        "    support = Support(keys=['*'])\n"
        "    estimated_seconds = classmethod(lambda cls, scenario: 1.0)\n"
        "    prepare = classmethod(lambda cls: None)\n"
        "    def run(self, scenario, seed, sink=None):\n"
        "        flow = add_row(self.results.flows)\n"
        "        flow.run, flow.flow, flow.group, flow.count = 0, 0, 0, 1\n"
        "        add_row(self.results.runs).goodput_mbps = scenario.duration_s\n"
    )
    code = "import sweeps; s = sweeps.simulate({'engine': 'idle'}).summary"
    code += "; print(s['goodput_mbps'], s['loss_rate'], s['drops'])"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "60.0 None None\n"
