"""Running one of this package's modules as a program, where it finds what this process finds."""

import os
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any


@contextmanager
def program(module: str, *arguments: str, environment: Mapping[str, str] = {}) -> Iterator[Any]:
    """A process with pipes, which is ended with the block. Ctrl-C reaches only its parent."""
    path = os.pathsep.join(os.path.abspath(each) for each in sys.path)
    process = subprocess.Popen(
        [sys.executable, "-P", "-m", module, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**environment, **os.environ, "PYTHONPATH": path},
        start_new_session=True,
    )
    with process:
        try:
            yield process
        finally:
            process.kill()
