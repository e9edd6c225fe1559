"""The command `bnb`. Nothing heavy is imported until a command runs."""

from collections.abc import Sequence

from bnb.cli.parser import build_parser
from bnb.support.command import run_command

__all__ = ["main"]


def main(argv: Sequence[str] | None = None) -> int:
    return run_command(build_parser(), argv)
