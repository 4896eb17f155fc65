"""Finds and reads the files that a sweep is composed from."""

from pathlib import Path
from typing import Any

from sweeps.config.reading.yaml_files import read_yaml
from sweeps.errors import InputError

OUR_EQUIVALENTS = {
    "launcher": "executor=ray, ray.address=HOST:PORT for a cluster, or sbatch for SLURM",
    "sweeper": "sample in a sweep file, or `ccsweep search`",
    "run": "out=DIR",
    "sweep": "out=DIR",
}


def _tops(folders: list[Path]) -> list[Path]:
    return list(dict.fromkeys(each for top in folders for each in (top, top / "conf")))


def places(name: str, folders: list[Path]) -> list[Path]:
    """Returns the paths to try for a config file: in each folder, then in its conf/."""
    file = name if name.endswith((".yaml", ".yml")) else f"{name}.yaml"
    return [top / file for top in _tops(folders)]


def is_group(name: str, folders: list[Path]) -> bool:
    return any((top / name).is_dir() for top in _tops(folders))


def find(name: str, folders: list[Path]) -> Path:
    if not (found := next(filter(Path.is_file, places(name, folders)), None)):
        raise missing(name, folders)
    return found


def missing(name: str, folders: list[Path]) -> InputError:
    where = " or ".join(map(str, places(name, folders)))
    return InputError(f"there is no config '{name}'; write it as {where}")


def read(path: Path) -> dict[str, Any]:
    content = read_yaml(path)
    for key, value in content.items():
        inner = next(iter(value), "") if isinstance(value, dict) else ""
        refuse_hydra_key(f"{key}.{inner}".rstrip("."))
    return content


def refuse_hydra_key(key: str) -> None:
    head, *rest = key.replace("/", ".").split(".")
    if head == "hydra":
        ours = OUR_EQUIVALENTS.get(next(iter(rest), ""))
        raise InputError(f"{key} is not supported; {f'use {ours}' if ours else 'leave it out'}")
