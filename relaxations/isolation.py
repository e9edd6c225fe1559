"""Running a solver where it can be stopped: compiled solvers do not look up while they factor."""

import ctypes
import os
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from multiprocessing import Pipe
from multiprocessing.connection import Connection
from typing import Any, TypeVar

import numpy as np

from bounds.arrays import Demand, Rows
from relaxations import tuning
from relaxations.model import Formulation, Model
from relaxations.relax import SolverFailure
from relaxations.subproblem import Subproblem

Value = TypeVar("Value")

POLL_SECONDS = 0.05
DRAFT, ANSWER, ERROR = "draft", "answer", "error"
SET_PARENT_DEATH_SIGNAL = 1  # an option of Linux's prctl
_this_thread = threading.local()


def tiny_model(formulation: Formulation) -> Model:
    """For loading kernels before a fork. In a child, compiling would count against the limit."""
    start, products = np.array([[0, 2], [0, 1]], np.uint32)
    demand = Demand(start, products, np.ones(2), np.ones(2), np.ones(1), np.zeros(1))
    one_of_two = Rows(start, products, np.ones(2), np.ones(1))
    return Model(Subproblem.full(demand, one_of_two, np.zeros(2), np.ones(1)), formulation)


class ChildDied(SolverFailure):
    """It crashed, or the system ended it."""


def never_fork() -> None:
    """For a child, which can be ended already; and for a thread of a search, whose child could
    inherit a lock that another thread holds in BLAS.
    """
    _this_thread.may_fork = False


def call_stoppably(
    solve: Callable[[Callable[[Value], None]], Value], should_stop: Callable[[], bool]
) -> Value:
    """Call `solve(hand_in)` in a forked child, which is ended once `should_stop`.

    The answer is then the last draft that it handed in. Forking is only safe on Linux.
    Elsewhere this is a plain call.
    """
    if sys.platform != "linux" or not getattr(_this_thread, "may_fork", True):
        return solve(lambda draft: None)
    receiver, sender = Pipe(duplex=False)
    prctl = ctypes.CDLL(None).prctl
    child = os.fork()  # it uses none of our threads
    if child == 0:
        try:
            prctl(SET_PARENT_DEATH_SIGNAL, signal.SIGKILL)  # a killed search leaves no solve behind
            receiver.close()
            _work_as_child(solve, sender)
        finally:
            os._exit(0)
    sender.close()
    try:
        return _await_answer(receiver, should_stop)
    finally:
        receiver.close()
        # A host that ignores SIGCHLD has its children reaped for it.
        with suppress(ChildProcessError, ProcessLookupError):
            if os.waitpid(child, os.WNOHANG)[0] == 0:
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


def _work_as_child(solve: Callable[[Callable[[Value], None]], Value], sender: Connection) -> None:
    never_fork()
    next_draft_at = 0.0
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def hand_in(draft: Value) -> None:
        nonlocal next_draft_at
        if (started := time.monotonic()) >= next_draft_at:
            sender.send((DRAFT, draft))
            next_draft_at = started + (time.monotonic() - started) / tuning.DRAFTS_SHARE

    try:
        sender.send((ANSWER, solve(hand_in)))
    except Exception as error:
        error.add_note(f"In the solver's process:\n{traceback.format_exc()}")
        sender.send((ERROR, error))


def _await_answer(receiver: Connection, should_stop: Callable[[], bool]) -> Any:
    kind, content = None, None
    while kind != ANSWER:
        if receiver.poll(POLL_SECONDS):
            try:
                kind, content = receiver.recv()
            except (EOFError, OSError):
                raise ChildDied("the solver's process died") from None
            if kind == ERROR:
                raise content
        if should_stop():
            break
    if kind is None:
        raise SolverFailure("stopped at a limit")
    return content
