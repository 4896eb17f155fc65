"""python -m benchmarks [NAME ...]"""

import argparse
import platform
from importlib import import_module

SPEED = (  # These give the figures of docs/performance.md.
    *("peers", "mixed_on_ns3", "waiting", "scaling", "steady", "fluid", "linux"),
    *("instructions", "large_sweeps", "stepping"),
)
ACCURACY = (
    "laws",
    "fluid_domain",
    "references",
    "testbeds",
    "search",
    "start_up",
    "linux_laws",
    "verdicts",
    "fits",
)

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=f"Runs {', '.join(SPEED)}, or those named.")
    parser.add_argument("names", nargs="*", metavar="|".join((*SPEED, *ACCURACY)))
    names = parser.parse_args().names or SPEED
    for name in set(names) - {*SPEED, *ACCURACY}:
        parser.error(f"there is no benchmark named {name}")
    print(f"{platform.machine()}, Python {platform.python_version()}")
    for name in names:
        module = import_module(f"benchmarks.{name}")
        print(f"\n== {name}: {module.__doc__}", flush=True)
        module.main()
