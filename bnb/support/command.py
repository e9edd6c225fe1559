"""What both commands share: one line and exit status 2 for bad input."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from typing import NoReturn

from bnb.support.errors import InputError

BAD_INPUT, INTERRUPTED, BROKEN_PIPE = 2, 130, 141


class Parser(argparse.ArgumentParser):
    """Takes no abbreviations, which a new flag could make ambiguous."""

    def __init__(self, *args: object, **settings: object) -> None:
        super().__init__(*args, allow_abbrev=False, **settings)  # type: ignore[misc, arg-type]

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message} (see {self.prog} --help)")


def run_command(parser: Parser, argv: Sequence[str] | None) -> int:
    """Parse the arguments, and call the `handle` that they select."""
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
        print(f"{parser.prog}: {' '.join(str(error).splitlines())}", file=sys.stderr)
        return BAD_INPUT
    except KeyboardInterrupt:
        print(f"{parser.prog}: interrupted", file=sys.stderr)
        return INTERRUPTED
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return BROKEN_PIPE
