"""What both commands share: one line and exit status 2 for bad input."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from bnb.support.errors import InputError
from bnb.support.text import say

BAD_INPUT, OUT_OF_MEMORY, INTERRUPTED, BROKEN_PIPE = 2, 3, 130, 141


class Parser(argparse.ArgumentParser):
    """An `ArgumentParser` with its `settings`. It takes no abbreviations, which new flags could
    break.
    """

    def __init__(self, *args: object, **settings: object) -> None:
        super().__init__(*args, allow_abbrev=False, **settings)  # type: ignore[misc, arg-type]

    def error(self, message: str) -> NoReturn:
        """Raise the `message` as an `InputError`."""
        raise InputError(f"{message} (see {self.prog} --help)")


def run_command(parser: Parser, argv: Sequence[str] | None) -> int:
    """Parse `argv` with `parser`, call the `handle` that it selects, and return the exit status."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    # Plug-ins are found in the current folder, but cannot shadow an installed package.
    if os.getcwd() not in sys.path:
        sys.path.append(os.getcwd())
    try:
        arguments = parser.parse_args(argv)
        status = arguments.handle(arguments) or 0
        sys.stdout.flush()
        return status
    except InputError as error:
        say(f"{parser.prog}: {' '.join(str(error).splitlines())}")
        return BAD_INPUT
    except MemoryError:
        say(f"{parser.prog}: out of memory; try fewer classes or products, or --solver native")
        return OUT_OF_MEMORY
    except KeyboardInterrupt:
        say(f"{parser.prog}: interrupted")
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
