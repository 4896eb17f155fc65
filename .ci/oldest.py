"""Prints each library at its lower bound in pyproject.toml, and the tools that the tests import."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
for requirement in project["dependencies"]:
    if not (found := re.fullmatch(r"([^<>=]+)>=([^,]+)(,<[^,;]+)?", requirement)):
        raise SystemExit(f"pyproject.toml: write {requirement} as NAME>=LOWER, or with ,<UPPER")
    print(f"{found[1]}=={found[2]}")
for requirement in project["optional-dependencies"]["dev"]:
    if requirement.startswith(("pytest", "hypothesis")):
        print(requirement)
