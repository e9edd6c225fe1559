"""Running a solver where it can be stopped: compiled solvers do not look up while they factor."""

import os
import signal
import sys
import warnings
from collections.abc import Callable
from multiprocessing import Pipe
from typing import TypeVar

from relaxations.relax import SolverFailure

Value = TypeVar("Value")

POLL_SECONDS = 0.05


def call_stoppably(solve: Callable[[], Value], should_stop: Callable[[], bool]) -> Value:
    """Call `solve` in a forked child, which is ended once `should_stop`.

    Forking is only safe on Linux. Elsewhere this is a plain call.
    """
    if sys.platform != "linux":
        return solve()
    receiver, sender = Pipe(duplex=False)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # the child uses none of our threads
        child = os.fork()
    if child == 0:
        try:
            receiver.close()
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            sender.send(solve())
        finally:
            os._exit(0)
    sender.close()
    try:
        while not receiver.poll(POLL_SECONDS):
            if should_stop():
                raise SolverFailure("stopped at a limit")
        return receiver.recv()
    except (EOFError, OSError):
        raise SolverFailure("the solver gave no answer") from None
    finally:
        receiver.close()
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
