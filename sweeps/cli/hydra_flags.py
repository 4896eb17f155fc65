"""The flags that every Hydra application takes, turned into our own words."""

import argparse
from pathlib import Path

from sweeps.errors import InputError

COMMANDS = ("run", "simulate")
COMPLETION = """_ccsweep() {{
  local word=${{COMP_LINE:0:COMP_POINT}}; word=${{word##* }}
  local words='{keys}'
  [[ $word == *=* ]] && words='{values}'
  [[ $COMP_CWORD == 1 ]] && words='{commands}'
  COMPREPLY=($(compgen -W "$words" -- "$word"))
  [[ $word == *=* ]] && COMPREPLY=("${{COMPREPLY[@]#*=}}")
  [[ ${{COMPREPLY[0]}} == *= ]] && compopt -o nospace 2>/dev/null
  return 0
}}
complete -o default -F _ccsweep ccsweep"""


def add_to(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "-m", "--multirun", action="store_true", help="accepted as in Hydra, but not needed"
    )
    command.add_argument("-c", "--cfg", choices=["job"], help="print the composed keys, and stop")
    command.add_argument("-cn", "--config-name", metavar="NAME", help="the sweep file NAME.yaml")
    command.add_argument(
        "-cd", "--config-dir", "-cp", "--config-path", metavar="DIR", help="its folder"
    )


def words_of(parsed: argparse.Namespace) -> list[str]:
    if not (parsed.config_name or parsed.config_dir):
        return list(parsed.args)
    from sweeps.config.reading.config_files import find

    folder = Path(parsed.config_dir or "").expanduser()
    return [f"{find(parsed.config_name or 'config', [folder]).absolute()}", *parsed.args]


def composed(args: list[str]) -> str:
    """Returns the sweep as YAML with the defaults filled in, for --cfg job."""
    import yaml

    from sweeps.cli.arguments import file_and_overrides
    from sweeps.config.expansion import sweep_spec
    from sweeps.storage.manifest import fixed_settings

    path, content, typed = file_and_overrides(args)
    spec, cases = sweep_spec.build(content, typed, path.parent if path else Path()), {}
    for block, keys in zip(spec.grid.blocks, fixed_settings(spec.grid).values(), strict=True):
        axes = {name: x.to_list() for each in block.dimensions for name, x in each.labels.items()}
        zipped = [list(each.labels) for each in block.dimensions if len(each.labels) > 1]
        cases[block.case] = keys | {k: v for k, v in (("grid", axes), ("zip", zipped)) if v}
    shown = cases.get(None, {"cases": cases}) | {"seed": spec.seeds[0], "seeds": len(spec.seeds)}
    return yaml.safe_dump(shown, sort_keys=False, allow_unicode=True).rstrip()


def completion(request: str, commands: list[str]) -> str:
    if request != "install=bash":
        raise InputError('completion is for bash: eval "$(ccsweep -sc install=bash)"')
    from sweeps.config.reading import presets, schema

    values = [f"{group}={name}" for group in presets.GROUPS for name in presets.built_in(group)]
    keys = " ".join(f"{name}=" for name in schema.entries())
    return COMPLETION.format(keys=keys, values=" ".join(values), commands=" ".join(commands))
