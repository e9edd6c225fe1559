"""Running a solver where it can be stopped: compiled solvers do not look up while they factor."""

import ctypes
import os
import signal
import sys
import warnings
from collections.abc import Callable
from multiprocessing import Pipe
from typing import TypeVar

import numpy as np

from bounds.arrays import Demand, Rows
from relaxations.model import Formulation, Model
from relaxations.relax import SolverFailure
from relaxations.subproblem import Subproblem

Value = TypeVar("Value")

POLL_SECONDS = 0.05
SET_PARENT_DEATH_SIGNAL = 1  # an option of Linux's prctl
_in_child = False  # a child can be ended already, so it needs no child of its own


def tiny_model(formulation: Formulation) -> Model:
    """For loading kernels before a fork. In a child, compiling would count against the limit."""
    start, products = np.array([[0, 2], [0, 1]], np.uint32)
    demand = Demand(start, products, np.ones(2), np.ones(2), np.ones(1), np.zeros(1))
    one_of_two = Rows(start, products, np.ones(2), np.ones(1))
    return Model(Subproblem.whole(demand, one_of_two, 2, np.ones(1)), formulation)


def call_stoppably(
    solve: Callable[[], Value], should_stop: Callable[[], bool], grace: float = 0.0
) -> Value:
    """Call `solve` in a forked child, which is ended `grace` seconds after `should_stop`.

    Forking is only safe on Linux. Elsewhere this is a plain call.
    """
    global _in_child
    if sys.platform != "linux" or _in_child:
        return solve()
    receiver, sender = Pipe(duplex=False)
    prctl = ctypes.CDLL(None).prctl
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", DeprecationWarning)  # the child uses none of our threads
        child = os.fork()
    if child == 0:
        try:
            _in_child = True
            prctl(SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)  # a killed search leaves no solve behind
            receiver.close()
            signal.signal(signal.SIGINT, signal.SIG_IGN)
            sender.send(solve())
        finally:
            os._exit(0)
    sender.close()
    try:
        while not receiver.poll(POLL_SECONDS):
            if should_stop() and not receiver.poll(grace):
                raise SolverFailure("stopped at a limit")
        return receiver.recv()
    except (EOFError, OSError):
        raise SolverFailure("the solver gave no answer") from None
    finally:
        receiver.close()
        os.kill(child, signal.SIGKILL)
        os.waitpid(child, 0)
