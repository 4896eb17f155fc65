"""ccsweep linux"""

import signal

from cc_core import engines
from sweeps import console
from sweeps.errors import InputError, RunError


def main(args: list[str]) -> None:
    options = dict(word.split("=", 1) for word in args if "=" in word)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that a build cleans up
    try:
        with console.stages() as progress:
            plain = [word for word in args if "=" not in word]
            text = engines.find("linux").command(plain, options, progress)
    except engines.Unsupported as error:
        raise InputError(str(error)) from None
    except OSError as error:
        raise RunError(f"the build failed: {error}") from None
    print(text)
