"""`certify`: find the best assortment, and write a proof of its bound."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bnb.certificates import writer
from bnb.certificates.rows import eased_for
from bnb.certificates.search import CertifyingSearch
from bnb.model.breakdown import evaluate
from bnb.model.instance import Instance
from bnb.solving.interrupts import stop_on_signals
from bnb.solving.options import Recording, Strategy
from bnb.solving.result import relative_gap
from bnb.solving.solve import solve
from bnb.support import disk
from bnb.support.errors import InputError, plain_number
from bnb.support.text import number, say
from bnb.support.threads import single_blas_thread
from bounds.compiling import clock

SMALLEST_GAP = 1e-9  # as in a solve
LARGEST_BOUND = 1e300  # that the checker reads
# The solve that finds the assortment may take this share of a time limit.
SOLVE_SHARE = 0.3
SECONDS_BETWEEN_LINES = 2.0


@dataclass(frozen=True)
class Certificate:
    """What `certify` has written. `revenue`, `gap` and `assortment` are None if none was found.

    Args:
        status: optimal if the gap was reached; infeasible; or after a limit, feasible or unknown.
        reason: gap closed, time limit or interrupted; or rounding, if that hides a smaller gap.
        revenue, bound, gap, assortment: as in `Result`. The certificate proves this bound.
        nodes, seconds: of the certificate's tree, and of the whole call without compilation.
        notes: sentences that say if a given assortment was improved on, or a limit was widened.
    """

    status: str
    reason: str
    revenue: float | None
    bound: float
    gap: float | None
    assortment: list[int] | None
    nodes: int
    seconds: float
    notes: list[str] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        """Return the fields and a format version, with null for what is infinite."""
        limited = {"bound": disk.finite(self.bound), "gap": disk.finite(self.gap)}
        return {"version": 1, **vars(self), **limited}


class _Limit:
    """The time limit and Ctrl-C. It is also an observer, which passes them on to the solve."""

    def __init__(self, seconds: float | None) -> None:
        self.started = clock()
        self.stop_request: str | None = None
        self._deadline = math.inf if seconds is None else self.started + seconds

    def is_reached(self) -> bool:
        return self.stop_request is not None or clock() >= self._deadline

    def observe(self, event: object) -> bool:
        return self.stop_request is not None


def certify(
    instance: Instance,
    path: disk.PathLike,
    assortment: Iterable[int | str] | None = None,
    gap: float = 1e-4,
    time_limit: float | None = None,
    *,
    log: bool = False,
) -> Certificate:
    """Write a proof that no assortment of an `instance` beats the best by more than the `gap`.

    `bnb verify` checks the file at `path` without trusting the solver. At the `time_limit`, or on
    Ctrl-C, the file proves the weaker bound that has been reached.

    Args:
        assortment: a feasible one to certify. If a better one turns up, that one is certified.
        log: show progress on standard error.
    """
    if not isinstance(instance, Instance):
        raise InputError(f"instance: expected a bnb.Instance, got {type(instance).__name__}")
    if (gap := max(plain_number("gap", gap), SMALLEST_GAP)) >= 1:
        raise InputError(f"gap: expected a share under 1, such as 0.0001, got {gap!r}")
    seconds = None if time_limit is None else plain_number("time_limit", time_limit)
    disk.check_writable(path)
    writer.check_sizes(instance)
    given, limit = None if assortment is None else _feasible(instance, assortment), _Limit(seconds)
    text = writer.instance_text(instance)

    with stop_on_signals(limit, also_sigterm=True), single_blas_thread():
        best = _best_assortment(instance, given, gap, seconds, limit, log)
        notes: list[str] = []
        if best is not None:
            instance, notes = eased_for(instance, best)
            text = writer.instance_text(instance) if notes else text
        search = CertifyingSearch(instance, gap, limit.is_reached)
        if best is not None:
            search.offer(np.isin(np.arange(len(instance.products)), best))
        with writer.new_certificate(path) as archive:
            with archive.open("tree.bin", "w", force_zip64=True) as stream:
                search.run(writer.TreeWriter(stream), _Progress(search, log).show)
            status, bound = _conclusion(search)
            writer.write_claim(archive, text, search.assortment, bound)

    if given is not None and search.assortment != given:
        own = number(instance.expected_revenue(given))
        notes.insert(0, f"The given assortment earns {own}. A better one was found and certified.")
    revenue = None if search.assortment is None else search.revenue
    left = None if revenue is None else relative_gap(bound, revenue)
    effort = search.nodes, clock() - limit.started
    reason = limit.stop_request or ("time limit" if limit.is_reached() else "rounding")
    reason = "gap closed" if status in ("optimal", "infeasible") else reason
    return Certificate(status, reason, revenue, bound, left, search.assortment, *effort, notes)


def _feasible(instance: Instance, assortment: Iterable[int | str]) -> list[int]:
    scored = evaluate(instance, assortment)
    for row in (row for row in scored.constraints if not row.met):
        raise InputError(f"assortment: it breaks the constraint {row.name}")
    return sorted(product.index for product in scored.products)


def _best_assortment(
    instance: Instance,
    given: list[int] | None,
    gap: float,
    seconds: float | None,
    limit: _Limit,
    log: bool,
) -> list[int] | None:
    """Return the solver's assortment. A `given` one gets only one node's attempt to improve it."""
    result = solve(
        instance,
        solver="native",
        gap=gap,
        time_limit=None if seconds is None else SOLVE_SHARE * seconds,
        node_limit=None if given is None else 1,
        strategy=Strategy(start=given),
        recording=Recording(log=log and given is None, observers=[limit]),
    )
    if result.reason == "interrupted":
        limit.stop_request = "interrupted"
    if given is None or result.revenue is None:
        return result.assortment
    own = instance.expected_revenue(given)
    return result.assortment if result.revenue > own + SMALLEST_GAP * abs(own) else given


def _conclusion(search: CertifyingSearch) -> tuple[str, float]:
    """Return the status, and the bound that the tree proves."""
    bound, is_closed = float(search.bound), search.bound <= search.cutoff
    if not bound < LARGEST_BOUND:
        raise InputError("this instance cannot be certified, since its numbers overflow")
    if search.assortment is None:
        return ("infeasible", -math.inf) if is_closed else ("unknown", bound)
    return "optimal" if is_closed else "feasible", bound


class _Progress:
    """Prints a line now and then, if the `log` is on."""

    def __init__(self, search: CertifyingSearch, log: bool) -> None:
        self._search, self._started = search, clock()
        self._next_line = 0.0 if log else math.inf

    def show(self) -> None:
        if (seconds := clock() - self._started) >= self._next_line:
            self._next_line = seconds + SECONDS_BETWEEN_LINES
            state = f"{self._search.nodes:,} nodes, revenue {number(self._search.revenue)}"
            say(f"Writing the certificate: {seconds:.0f} s, {state}")
