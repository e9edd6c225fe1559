"""Ctrl-C and SIGTERM as requests to stop, so that the search ends with a valid bound."""

import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Protocol


class Stoppable(Protocol):
    """A search, which ends soon after its `stop_request` has been set to a reason."""

    stop_request: str | None


@contextmanager
def stop_on_signals(shared: Stoppable, also_sigterm: bool) -> Iterator[None]:
    """A second signal raises KeyboardInterrupt, for a plug-in that never returns."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return

    def request_stop(number: int, frame: Any) -> None:
        if shared.stop_request == "interrupted":
            raise KeyboardInterrupt
        shared.stop_request = "interrupted"

    numbers = [signal.SIGINT, signal.SIGTERM] if also_sigterm else [signal.SIGINT]
    previous = {number: signal.signal(number, request_stop) for number in numbers}
    try:
        yield
    finally:
        for number, handler in previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)
