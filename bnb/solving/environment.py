"""A search that stops at each branching decision, for reinforcement and imitation learning."""

import inspect
import numbers
from collections.abc import Callable
from contextlib import ExitStack
from typing import Any, NamedTuple

import numpy as np

from bnb.engine.branching import Decision
from bnb.engine.search import Bounded
from bnb.model.instance import Instance
from bnb.solving.run import Run
from bnb.solving.solve import run_of, solve
from bnb.support.errors import InputError, suggestion


class Transition(NamedTuple):
    """What `reset` and `step` return.

    Args:
        observation: what a branching rule would be shown; None once done.
        actions: the positions of its candidates; None once done.
        reward, done: for the last step, and whether the search has ended.
        info: nodes, new_nodes, open_nodes, bound, incumbent and seconds; once done, also result.
    """

    observation: Decision | None
    actions: np.ndarray | None
    reward: float
    done: bool
    info: dict[str, Any]


class Environment:
    """The engine's own loop, with the caller in the place of the branching rule.

    The time between two calls is not the search's, and does not count towards a time limit.

    Args:
        reward: computes it from `info`. Left out, it is minus the nodes solved since the last step.
        options: those of `solve`, but for `parallel`.
    """

    def __init__(
        self, *, reward: Callable[[dict[str, Any]], float] | None = None, **options: Any
    ) -> None:
        known = [*inspect.signature(solve).parameters][1:-1]
        for key in options.keys() - known:
            raise InputError(f"an environment has no option {key!r}{suggestion(key, known)}")
        self._options = options
        self._reward = reward or (lambda info: -float(info["new_nodes"]))
        self._open, self._nodes = ExitStack(), 0
        self._waiting: tuple[Run, Bounded] | None = None

    def __enter__(self) -> "Environment":
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def reset(self, instance: Instance) -> Transition:
        """Drop any search that is under way, and take an `instance` to its first decision."""
        self.close()
        run, self._nodes = run_of(instance, **self._options, is_stepped=True), 0
        self._open.enter_context(run.recorded())
        return self._advance(run)

    def step(self, action: int) -> Transition:
        """Split the candidate at the position `action`, and go on to the next decision."""
        if self._waiting is None:
            raise InputError("no decision is waiting; call reset first")
        run, bounded = self._waiting
        candidates = bounded.evaluation.candidates
        is_whole = isinstance(action, numbers.Integral) and not isinstance(action, bool)
        if not is_whole or not 0 <= action < len(candidates):
            raise InputError(f"action: expected 0 to {len(candidates) - 1}, got {action!r}")
        run.driver.shared.pause(False)
        self._waiting = None
        run.driver.running.branch(bounded, candidates[action])
        return self._advance(run)

    def close(self) -> None:
        """End the search, and close its trace and checkpoint."""
        self._waiting = None
        self._open.close()

    def _advance(self, run: Run) -> Transition:
        driver, shared, bounded = run.driver, run.driver.shared, None
        with run.working():
            while bounded is None and shared.reason_to_stop() is None:
                bounded = driver.next_search().bound_next()
        nodes = shared.solved + (bounded is not None)
        info: dict[str, Any] = {"nodes": nodes, "new_nodes": nodes - self._nodes}
        info |= {"open_nodes": shared.open_nodes, "bound": shared.bound, "incumbent": shared.value}
        shared.pause(True)
        info["seconds"] = shared.seconds()
        self._nodes = nodes
        if bounded is None:
            info["result"] = run.result(driver.run())
            self.close()
            return Transition(None, None, self._reward(info), True, info)
        self._waiting, actions = (run, bounded), np.arange(len(bounded.evaluation.candidates))
        return Transition(
            driver.running.decision(bounded), actions, self._reward(info), False, info
        )
