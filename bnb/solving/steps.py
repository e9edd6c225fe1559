"""From the names in a plan to the steps that a node runs."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from bnb.heuristics.constructions import HEURISTICS, perturbed, polished
from bnb.heuristics.neighbours import neighbours
from bnb.node import tuning
from bnb.node.racing import GiveWay, OwnBound
from bnb.node.relaxators import CONIC, THRESHOLD
from bnb.node.relaxators.marginal import MarginalFixing
from bnb.node.slicing import SLICING_LEVELS, native_formulation
from bnb.node.steps.bound_tightening import BOUND_RULES, BoundTightening
from bnb.node.steps.bounding import Bounding
from bnb.node.steps.cuts import Cuts
from bnb.node.steps.dive import Dive, ResumeDive
from bnb.node.steps.enumeration import Enumeration
from bnb.node.steps.lazy_constraints import LazyConstraints
from bnb.node.steps.objective_cut import ObjectiveCut
from bnb.node.steps.primal_heuristics import (
    LOCAL_SEARCH,
    PERTURBATION,
    FirstHeuristics,
    Heuristics,
    Perturbation,
    Portfolio,
)
from bnb.node.steps.probing import Probing
from bnb.node.steps.propagation import Propagation
from bnb.node.steps.reduced_cost_fixing import ReducedCostFixing
from bnb.node.steps.rounds import Rounds
from bnb.node.steps.tighteners import Tighteners
from bnb.node.work import Step
from bnb.solving.bounds import BOUNDS, SCREENING, Bound
from bnb.solving.options import HEURISTIC_NAMES, Options
from bnb.solving.parts import formulation_of, part, relaxator_of, relaxers_of
from bnb.solving.plan import Plan


def steps_of(plan: Plan, options: Options) -> list[Step]:
    """The plan says what runs. The options only supply the plug-ins themselves."""
    return _Builder(plan, options).node()


class _Builder:
    def __init__(self, plan: Plan, options: Options) -> None:
        self._plan, self._options = plan, options
        self._portfolio = portfolio = _portfolio(plan, options)
        (ranges,) = plan.parts.get("bound_tightening", ["root"])
        self._by_name: dict[str, Step] = {
            "lazy": LazyConstraints(),
            "marginal_fixing": MarginalFixing("fixing" in plan.steps),
            "propagation": Propagation(),
            "bound_tightening": BoundTightening(BOUND_RULES.get(ranges)),
            "tighteners": Tighteners([part("tighteners", e) for e in options.steps.tighteners]),
            "first_heuristics": FirstHeuristics(portfolio),
            "enumeration": Enumeration(),
            "cuts": Cuts([part("cuts", each) for each in options.steps.cuts]),
            "objective_cut": ObjectiveCut(),
            "fixing": ReducedCostFixing(),
            PERTURBATION: Perturbation(portfolio),
        }

    def node(self) -> list[Step]:
        plan = self._plan
        by_bound = {
            name: self._whole(name, SCREENING if self._screens(name) else BOUNDS[name])
            for name in plan.bounds
        }
        in_turn = [step for steps in by_bound.values() for step in steps]
        steps = [OwnBound(by_bound)] if "race" in plan.steps else in_turn
        return [*self._planned(["lazy"]), *steps, *self._planned([PERTURBATION])]

    def _screens(self, name: str) -> bool:
        return "screening" in self._plan.steps and name == THRESHOLD

    def _planned(self, names: Iterable[str], **more: Step) -> list[Step]:
        return [(self._by_name | more)[name] for name in names if name in self._plan.steps]

    def _whole(self, name: str, bound: Bound) -> list[Step]:
        rounds = self._rounds(name, bound)
        dive = Dive(name, self._planned([PERTURBATION]), self._plan.threads)
        resume = [ResumeDive()] * ("dive" in self._plan.bounds[name])
        own = [step for step in bound.last if step in self._plan.bounds[name]]
        last = self._planned(own, probing=Probing(rounds), dive=dive)
        every = 1 if bound is SCREENING else tuning.MARGINAL_FIXING_LEVELS
        marginal_fixing = MarginalFixing("fixing" in self._plan.steps, every)
        return [
            *resume,
            *self._planned(bound.first, marginal_fixing=marginal_fixing),
            rounds,
            *last,
        ]

    def _rounds(self, name: str, bound: Bound) -> Rounds:
        runs, portfolio = self._plan.bounds[name], self._portfolio
        settings: dict[str, Any] = {each: each in runs for each in bound.switches}
        levels = SLICING_LEVELS if settings.pop("slicing", False) else ()
        if name == CONIC:
            settings |= self._conic_settings()
        else:
            portfolio = portfolio.of_plug_ins()
        bounding = Bounding(name, relaxator_of(bound)(**settings), bound.timer)
        give_way = [GiveWay()] * ("race" in self._plan.steps and name == THRESHOLD)
        return Rounds(
            [*self._planned(bound.before), *give_way, bounding],
            [Heuristics(portfolio)] * ("heuristics" in runs),
            self._planned(["cuts", "lazy", *bound.after]),
            levels,
            is_screening=bound is SCREENING,
        )

    def _conic_settings(self) -> dict[str, Any]:
        plan, named = self._plan, self._options.formulation
        formulation = formulation_of((plan.formulation or "compact") if named is None else named)
        return {
            "formulation": (lambda *_: formulation) if plan.formulation else native_formulation,
            "relaxers": relaxers_of(self._options.solver, formulation),
        }


def _portfolio(plan: Plan, options: Options) -> Portfolio:
    names = plan.parts.get("heuristics", [])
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
