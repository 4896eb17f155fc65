"""The shape of the project: the wheel, and the commands in the docs."""

import os
import re
import shlex
import shutil
import site
import subprocess
import sys
import zipfile
from pathlib import Path

import nbformat
import polars as pl
import pytest
import yaml
from jupyter_client import AsyncKernelManager
from nbclient import NotebookClient

import analysis
import sweeps
from benchmarks.mixed_on_ns3 import NS3_MODULES
from cc_core import plugin
from sweeps.config.reading import schema
from tests.support import key_tables
from tests.support.commands import LOCAL, ROOT, ccsweep, require

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
SLOW = ("README.md", "linux.md", "tutorial.md", "your-algorithm.md")  # These need a kernel.
FEW_SEEDS = ["until.max_seeds=4"]  # An unclear point would take minutes more.


def test_help_loads_no_heavy_library():
    code = "import sys, sweeps.cli; print({'polars', 'numpy', 'numba', 'hydra'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "set()\n"


def test_the_reference_lists_every_public_name_and_key():
    reference = (ROOT / "docs/reference.md").read_text()
    names = [*sweeps.__all__, *analysis.__all__, *plugin.__all__]
    assert [name for name in names if not re.search(rf"`{name}\b", reference)] == []
    everything = "".join(page.read_text() for page in PAGES)
    result = sweeps.simulate({"duration_s": 1, "trace": True})
    names = [*schema.entries(), *result.summary, *result.flows.columns, *result.trace.columns]
    assert [name for name in names if not re.search(rf"`{re.escape(name)}\b", everything)] == []


def test_the_references_tables_follow_from_the_schema():
    page = key_tables.PAGE.read_text()
    assert page == key_tables.up_to_date_page(), "run: python -m tests.support.key_tables"


@pytest.mark.slow
def test_the_demo_is_sound_and_every_next_step_that_it_prints_works(kernel, capsys):
    recipe = (ROOT / "Makefile").read_text().partition("\ndemo:")[2].partition("\n\n")[0]
    first, *steps = (shlex.split(each) for each in re.findall(r'ccsweep ([^"&\n]*)', recipe))
    shutil.copytree(ROOT / "conf", "conf")
    assert ccsweep(*first, *LOCAL) == 0
    runs = analysis.load("results/demo").runs.collect()
    assert runs.height == 500 and runs["suspect"].count() < 0.02 * runs.height
    assert [words[0] for words in steps] == ["plot", "linux", "verify", "run"]
    del steps[1]  # That very command made the kernel of these tests, and takes minutes.
    for words in steps:
        words += FEW_SEEDS * (words[0] == "verify")
        assert ccsweep(*words, *(LOCAL if words[0] in ("run", "verify") else ())) == 0, words
    assert "could not be checked in full" not in capsys.readouterr().out
    assert pl.read_csv("results/demo/tables/verify.csv")["point"].n_unique() == 4


@pytest.mark.parametrize(
    "page",
    [pytest.param(page, marks=pytest.mark.slow) if page.name in SLOW else page for page in PAGES],
    ids=lambda page: page.name,
)
def test_the_docs_links_commands_and_examples_work(page, request):
    """Blocks marked sh, yaml (its first comment names its file) and python are run in order."""
    text = page.read_text()
    assert [
        x for x in re.findall(r"\]\((?!http)([^)#]+)", text) if not (page.parent / x).exists()
    ] == []
    shutil.copy(ROOT / "docs/mine.py", "mine.py")
    shutil.copy(ROOT / "docs/mine.c", "mine.c")
    if page.name in SLOW:
        request.getfixturevalue("kernel")
    for kind, block in re.findall(
        r"^```(sh|yaml|python|text)\n(.*?)^```", text, re.MULTILINE | re.DOTALL
    ):
        if named := re.match(r"# (\S+\.(yaml|py|csv|txt))\n", block):
            assert named[1] != "mine.py" or block.endswith(Path("mine.py").read_text())
            Path(named[1]).parent.mkdir(parents=True, exist_ok=True)
            Path(named[1]).write_text(block)
        elif kind == "python":
            exec(block, {})
        for line in block.replace("\\\n", " ").splitlines() if kind == "sh" else ():
            command, *words = shlex.split(line, comments=True)
            if page.name in ("README.md", "linux.md") and words[:1] == ["verify"]:
                words += FEW_SEEDS
            if page.name == "fluid.md" and words[:1] == ["verify"]:
                words += ["until.max_seeds=2"]
            if command == "ccsweep" and words[0] != "ui":
                assert (
                    ccsweep(
                        *words,
                        *(LOCAL if words[0] in ("run", "reproduce", "verify", "search") else ()),
                    )
                    == 0
                ), line
    if page.name == "your-algorithm.md":
        assert set(pl.read_csv("results/model/tables/verify.csv")["point_verdict"]) == {"agrees"}
    if page == PAGES[0]:  # Linux gives BBR 0.43 of this link in the long run.
        table = pl.read_csv("results/duel/tables/fairness.csv")
        (share,) = table.filter(pl.col("flows.a.variant") == "bbr", queue_bdp=8)["share.a"]
        assert share == pytest.approx(0.43, abs=0.03) and f"{share:.2f} in one of 8 BDP" in text


@pytest.mark.slow
def test_the_tutorials_notebook_runs_and_shows_what_its_text_says(kernel, monkeypatch):
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
    notebook = nbformat.read(ROOT / "docs/tutorial.ipynb", as_version=4)
    manager = AsyncKernelManager(transport="ipc")
    NotebookClient(notebook, km=manager, timeout=600).execute(cleanup_kc=True)
    first, _, figure, check = (cell.outputs for cell in notebook.cells if cell.cell_type == "code")
    assert "steady=true" in str(first) and "image/png" in figure[-1].data
    assert "Agrees: 1, unclear: 1" in "".join(output.text for output in check)
    shares = analysis.load("results/tutorial").table(["share.a"])["share.a"]
    assert shares.to_list() == pytest.approx([0.9, 0.5, 0.45], abs=0.05)


@pytest.mark.slow
@pytest.mark.xdist_group("ray")
def test_the_wheel_runs_a_sweep_on_ray_and_mlflow_from_another_folder():
    subprocess.run(
        [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", Path("dist").absolute()],
        cwd=ROOT,
        check=True,
    )
    (wheel,) = Path("dist").iterdir()
    tops = {name.partition("/")[0] for name in zipfile.ZipFile(wheel).namelist()}
    assert {top for top in tops if not top.endswith("dist-info")} == {
        "cc_core",
        "sweeps",
        "analysis",
    }
    subprocess.run([sys.executable, "-m", "venv", "--without-pip", "env"], check=True)
    subprocess.run(
        [
            sys.executable,
            "-m",
            "pip",
            "--python",
            "env/bin/python",
            "install",
            "-q",
            "--no-deps",
            "--no-index",
            wheel,
        ],
        check=True,
    )
    # The libraries are borrowed. A folder named in a .pth file has its own .pth files ignored.
    (packages,) = Path("env/lib").glob("*/site-packages")
    (packages / "libraries.pth").write_text("\n".join(site.getsitepackages()))
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    words = ["env/bin/ccsweep", "run", "variant=reno,fack", "count=2", "seeds=2", "out=out"]
    words.append("executor=ray")
    done = subprocess.run(words, env=environment, capture_output=True, text=True)
    assert done.returncode == 0 and "Dashboard: ccsweep ui" in done.stdout, done.stderr
    assert analysis.load("out").runs.collect().height == 4


@pytest.mark.slow
def test_the_manuals_ns3_program_is_the_experiment_beside_it():
    require(shutil.which("g++") and Path("/usr/include/ns3").is_dir(), "g++ and libns3-dev")
    page = (ROOT / "docs/other-tools.md").read_text()
    Path("one.cc").write_text(page.partition("```cpp\n")[2].partition("```")[0])
    libraries = [f"-lns3-{module}" for module in NS3_MODULES]
    subprocess.run(["g++", "-std=c++17", "one.cc", "-o", "one", *libraries], check=True)
    mbps, _, longest, *_ = subprocess.check_output(["./one"], text=True).split()
    keys = dict(word.split("=") for word in re.findall("ccsweep simulate (.*)", page)[0].split())
    ours = sweeps.simulate(yaml.safe_load(str(keys).replace("'", ""))).summary
    assert float(mbps) == pytest.approx(ours["goodput_mbps"], rel=0.03)
    assert int(longest) == 100  # The window fills the queue, and nothing ahead of it drops first.
