"""A controller is the same thing inside the project and outside it."""

import ast
import re
import shutil

import pytest

from cc_core import parts
from sweeps import simulate
from tests.support.commands import ROOT

FOLDER = ROOT / "cc_core/packet/sender/controllers"
VARIANTS = {"abc": "abc1", "none": "rfc793"}
MANUAL = (ROOT / "docs/your-algorithm.md").read_text().partition("## Hooks")[2]
OFFERED = set(re.findall(r"`(\w+)", MANUAL))
OFFERED |= set(re.findall(r"`(?:ack|flow)\.(\w+)", (ROOT / "docs/applications.md").read_text()))
PRIVATE_FLAGS = set(re.findall(r"^    ([A-Z_]+) ", (FOLDER / "__init__.py").read_text(), re.M))
CROWDED = {"count": 8, "rtt_ms": 20, "ack": "linux", "duration_s": 10}
MARKED_AND_LOSSY = CROWDED | {"aqm": "codel", "variant.ecn": True, "loss": 0.02, "reorder": 0.01}


def private_uses(tree):
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module.startswith("cc_core"):
            yield from {node.module} - {"cc_core.plugin"}
        elif isinstance(node, ast.Attribute) and ast.unparse(node.value) in ("flow", "ack"):
            yield from {node.attr} - OFFERED
        elif isinstance(node, ast.Name):
            yield from {node.id} & PRIVATE_FLAGS


def needs_more(name):
    return "Beyond what a plugin may use" in parts.find("controller", name).module.__doc__


@pytest.mark.parametrize("name", parts.names("controller"))
def test_a_controller_says_at_its_top_if_it_needs_more_than_a_plugin_has(name):
    used = set(private_uses(ast.parse((FOLDER / f"{name}.py").read_text())))
    assert bool(used) == needs_more(name), used


@pytest.mark.parametrize(
    "name",
    [
        pytest.param(name, marks=pytest.mark.slow) if needs_more(name) else name
        for name in parts.names("controller")
        if name not in ("constant_rate", "agent", "policy")  # No ACK moves their windows.
    ],
)
def test_a_copy_that_is_loaded_as_a_plugin_gives_the_same_numbers(name):
    shutil.copy(FOLDER / f"{name}.py", "mine.py")
    for keys in (CROWDED, MARKED_AND_LOSSY):
        ours = simulate(keys | {"variant": VARIANTS.get(name, name)}).flows
        own = {"variant.second_reduction": False} if name == "hybla" else {}  # As its top says
        theirs = simulate(keys | own | {"variant": "mine", "plugins": ["mine.py"]}).flows
        assert ours.drop("variant").equals(theirs.drop("variant"))
