"""The ordered list of step objects that a node runs, for each bound."""

import re
from collections.abc import Container, Sequence
from functools import cached_property, partial
from typing import Any

from bnb.heuristics.constructions import HEURISTICS, perturbed, polished
from bnb.heuristics.neighbours import neighbours
from bnb.node import tuning
from bnb.node.relaxators import CONIC, THRESHOLD
from bnb.node.relaxators.marginal import MarginalFixing
from bnb.node.slicing import SLICING_LEVELS, native_formulation
from bnb.node.static_rows import StaticRows
from bnb.node.steps.bound_tightening import BOUND_RULES, BoundTightening
from bnb.node.steps.bounding import Bounding
from bnb.node.steps.cuts import Cuts
from bnb.node.steps.dive import Dive, ResumeDive
from bnb.node.steps.enumeration import Enumeration
from bnb.node.steps.give_way import GiveWay
from bnb.node.steps.lazy_constraints import LazyConstraints
from bnb.node.steps.objective_cut import ObjectiveCut
from bnb.node.steps.presolve import Presolve
from bnb.node.steps.primal_heuristics import (
    LOCAL_SEARCH,
    PERTURBATION,
    FirstHeuristics,
    Heuristics,
    Perturbation,
    Portfolio,
)
from bnb.node.steps.probing import Probing, Screening
from bnb.node.steps.propagation import Propagation
from bnb.node.steps.reduced_cost_fixing import ReducedCostFixing
from bnb.node.steps.rounds import Rounds
from bnb.node.steps.separation import SEPARATORS, Separation
from bnb.node.steps.tighteners import Tighteners
from bnb.node.work import Step
from bnb.solving.options import HEURISTIC_NAMES
from bnb.solving.parts import BUILT_IN_SEPARATORS, formulation_of, part, relaxator_of, relaxers_of
from bnb.solving.request import Request
from relaxations.separation import Separator


class StepBuilder:
    """Builds each bound's steps for a request. A plug-in is made once, and serves every tree."""

    def __init__(self, asked: Request, threads: int) -> None:
        self._asked, self._threads = asked, threads
        self._is_native, given = asked.is_native, asked.options.steps
        self._portfolio = _portfolio(asked)
        tighteners = [part("tighteners", each) for each in given.tighteners]
        generators = [part("cuts", each) for each in given.cuts]
        self._tighteners = Tighteners(tighteners) if tighteners else None
        self._cuts = Cuts(generators) if generators else None
        self._separators = _separators(asked)
        self._lazy = LazyConstraints() if given.lazy else None

    def build(self, bound: str, ruled_out: Container[str]) -> list[Step]:
        """Return the steps of a node under a `bound`, without those that are `ruled_out`."""
        self._ruled_out = ruled_out
        is_solved = bound == CONIC and not self._asked.is_smooth
        own = self._conic_steps() if is_solved else self._cheap_steps(bound)
        return self._allowed(Presolve(), self._lazy, *own, Perturbation(self._portfolio))

    def _cheap_steps(self, bound: str) -> list[Step]:
        """Return the steps of a bound that needs no conic solver."""
        starts_a_race = self._is_native and self._asked.options.formulation is None
        give_way = GiveWay() if bound == THRESHOLD and starts_a_race else None
        before = (
            self._propagation(bound),
            self._tighteners,
            FirstHeuristics(self._portfolio),
            give_way,
        )
        steps: list[Step] = [self._cheap_rounds(bound, before)]
        if bound in (THRESHOLD, CONIC):
            steps.insert(0, self._marginal_fixing(every=tuning.MARGINAL_FIXING_LEVELS))
        if self._asked.bound(bound).dives and self._is_on("dive"):
            meanwhile = self._allowed(Perturbation(self._portfolio))
            return [ResumeDive(), *steps, Dive(bound, meanwhile, self._threads)]
        return steps

    def _cheap_rounds(
        self, bound: str, before: Sequence[Step | None], is_screening: bool = False
    ) -> Rounds:
        # The built-in heuristics would take a hundred times as long as a cheap bound.
        plug_ins = self._portfolio.of_plug_ins()
        settings = {"is_static": self._asked.is_static} if bound == CONIC else {}
        return Rounds(
            self._allowed(*before, self._bounding(bound, **settings)),
            self._allowed(Heuristics(plug_ins) if plug_ins.heuristics else None),
            self._allowed(self._cuts, self._lazy),
            is_screening=is_screening,
        )

    def _screening(self) -> Screening:
        before = [self._propagation(THRESHOLD), self._tighteners]
        rounds = self._cheap_rounds(THRESHOLD, before, is_screening=True)
        first = FirstHeuristics(self._portfolio), self._marginal_fixing()
        return Screening(self._allowed(*before, *first, rounds, Probing(rounds)))

    def _conic_steps(self) -> list[Step]:
        """Return the conic bound's steps. Screening pays only before a slow solver."""
        levels = SLICING_LEVELS if self._is_native and self._is_on("slicing") else ()
        most = tuning.MOST_COPIES_IN_A_RACE if self._is_on("race") else tuning.MOST_COPIES
        levels = tuple(level._replace(most_copies=most) for level in levels)
        cvxpy_only = () if self._is_native else ("early_stop", "shortlist")
        bounding = self._bounding(CONIC, *cvxpy_only, **self._conic_solver)
        relaxing = self._allowed(
            self._marginal_fixing(),
            self._propagation(CONIC),
            BoundTightening(BOUND_RULES.get(self._asked.options.steps.bounds)),
            self._tighteners,
            FirstHeuristics(self._portfolio),
            Enumeration() if self._is_native else None,
            bounding,
            Separation(self._separators, bounding) if self._separators else None,
        )
        heuristics = self._allowed(Heuristics(self._portfolio))
        concluding = self._allowed(self._cuts, self._lazy, ObjectiveCut(), ReducedCostFixing())
        rounds = Rounds(relaxing, heuristics, concluding, levels)
        return [rounds] if self._is_native else [self._screening(), rounds]

    @cached_property
    def _conic_solver(self) -> dict[str, Any]:
        """The conic bound's settings that are no switches."""
        named, is_native = self._asked.program, self._is_native
        program = named or formulation_of(self._asked.formulation or "compact")
        formulation = native_formulation if is_native and not named else lambda *_: program
        relaxers = relaxers_of(self._asked.options.solver, program, bool(self._separators))
        settings = {"formulation": formulation, "relaxers": relaxers, "is_native": is_native}
        return settings | {"static": StaticRows() if self._asked.is_static else None}

    def _bounding(self, name: str, *more_switches: str, **settings: Any) -> Bounding:
        bound = self._asked.bound(name)
        switches = {each: self._is_on(each) for each in (*bound.switches, *more_switches)}
        relaxator = relaxator_of(bound)(**switches, **settings)
        return Bounding(name, relaxator, bound.timer, [each for each in switches if switches[each]])

    def _propagation(self, bound: str) -> Propagation | None:
        """Return the propagation step for a `bound`, or None if it has nothing to propagate.

        Under static bounds, the constraints are left to the conic relaxation.
        """
        dominance = ["dominance"] if self._is_on("dominance") else []
        uses_rows = not (self._asked.is_static and bound == CONIC)
        return Propagation(dominance, uses_rows) if dominance or uses_rows else None

    def _marginal_fixing(self, every: int = 1) -> MarginalFixing:
        return MarginalFixing(self._is_on("fixing"), every)

    def _allowed(self, *steps: Step | None) -> list[Step]:
        return [step for step in steps if step and step.name not in self._ruled_out]

    def _is_on(self, name: str) -> bool:
        return name not in self._ruled_out


def _separators(asked: Request) -> dict[str, Separator]:
    """Return the separators that can run, by short names. A repeated name gets a number."""
    found: dict[str, Separator] = {}
    names = asked.parts[SEPARATORS]  # there are none if no relaxation can take their cuts
    for given, full_name in zip(asked.options.steps.separators, names, strict=False):
        name = re.split("[:.]", full_name)[-1]
        name += f"_{len(found) + 1}" if name in found else ""
        found[name] = part(SEPARATORS, given, BUILT_IN_SEPARATORS)
    return found


def _portfolio(asked: Request) -> Portfolio:
    options, names = asked.options, asked.heuristics
    given = () if isinstance(options.heuristics, bool) else options.heuristics
    plug_ins = (part("heuristics", each) for each in given if each not in HEURISTIC_NAMES)
    proposing = (name for name in names if name not in (LOCAL_SEARCH, PERTURBATION))
    polishes = LOCAL_SEARCH in names
    wants_company = polishes and options.solutions > 1
    return Portfolio(
        [HEURISTICS[name] if name in HEURISTICS else next(plug_ins) for name in proposing],
        list(HEURISTICS.values()),
        polished if polishes else None,
        perturbed,
        partial(neighbours, wanted=options.solutions) if wants_company else None,
    )
