"""From options to the list of steps that a node runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from bnb.heuristics.constructions import HEURISTICS, perturbed, polished
from bnb.node.branching import CANNIBALISATION, Cannibalisation
from bnb.node.steps.bound_tightening import BOUND_RULES, BoundTightening, Tightener
from bnb.node.steps.choice import BoundChoice
from bnb.node.steps.conic_relaxation import ConicRelaxation
from bnb.node.steps.cuts import CutGenerator, Cuts
from bnb.node.steps.disjunction import SLICING_LEVELS
from bnb.node.steps.dive import Dive, ResumeDive
from bnb.node.steps.enumeration import Enumeration
from bnb.node.steps.objective_cut import ObjectiveCut
from bnb.node.steps.primal_heuristics import (
    LOCAL_SEARCH,
    PERTURBATION,
    FirstHeuristics,
    Heuristics,
    Perturbation,
    Portfolio,
)
from bnb.node.steps.propagation import Propagation
from bnb.node.steps.reduced_cost_fixing import ReducedCostFixing
from bnb.node.steps.rounds import Rounds
from bnb.node.steps.threshold_bound import ThresholdBound, Thresholds
from bnb.node.work import Step
from bnb.solving.options import HEURISTIC_NAMES, THRESHOLD, Options
from bnb.solving.parts import formulation_of, part, relaxers_of
from bnb.support.errors import InputError


@dataclass(frozen=True)
class _Parts:
    portfolio: Portfolio
    tighteners: Sequence[Tightener]
    cuts: Sequence[CutGenerator]
    thresholds: Thresholds


def steps_of(options: Options) -> list[Step]:
    parts = _Parts(
        _portfolio(options),
        [part("tighteners", each, "tighten") for each in options.steps.tighteners],
        [part("cuts", each, "cuts") for each in options.steps.cuts],
        Thresholds(options.steps.fixing),
    )
    if options.formulation == THRESHOLD:
        steps = _threshold_node(options, parts)
    elif options.leaves_the_bound_open:
        steps = [_choice(options, parts)]
    else:
        steps = [_conic_rounds(options, parts)]
    return [*steps, Perturbation(parts.portfolio)]


def _conic_rounds(options: Options, parts: _Parts) -> Rounds:
    on, is_native = options.steps, options.solver == "native"
    is_own_choice = is_native and options.formulation is None
    default = "compact" if is_native else "conic-mc"
    formulation = formulation_of(default if options.formulation is None else options.formulation)
    levels = SLICING_LEVELS if is_own_choice else ()
    rules = [] if on.bounds == "root" else [BOUND_RULES[on.bounds]]
    relaxation = ConicRelaxation(
        [formulation, *(level.formulation for level in levels)],
        relaxers_of(options.solver, formulation),
        on.safe_bound,
        on.class_branching,
        options.branching == CANNIBALISATION or isinstance(options.branching, Cannibalisation),
    )
    relaxing = _switched(
        BoundTightening([*rules, *parts.tighteners]),
        FirstHeuristics(parts.portfolio),
        is_own_choice and on.enumeration and Enumeration(),
        relaxation,
    )
    concluding = _switched(
        Heuristics(parts.portfolio),
        bool(parts.cuts) and Cuts(parts.cuts),
        on.objective_cut and on.bounds == "lp" and ObjectiveCut(),
        on.fixing and ReducedCostFixing(),
    )
    return Rounds(relaxing, concluding, levels)


def _threshold_node(options: Options, parts: _Parts) -> list[Step]:
    if options.solver != "native":
        raise InputError("formulation: threshold needs the solver native")
    bounding: list[Step] = [
        BoundTightening(parts.tighteners) if parts.tighteners else Propagation(),
        FirstHeuristics(parts.portfolio),
        ThresholdBound(parts.thresholds),
    ]
    if options.has_plug_ins or not isinstance(options.heuristics, bool):
        # Built-in heuristics would take a hundred times as long as the bound.
        own = [each for each in parts.portfolio.heuristics if each not in HEURISTICS.values()]
        concluding = _switched(
            Heuristics(parts.portfolio, below_root=replace(parts.portfolio, heuristics=own)),
            bool(parts.cuts) and Cuts(parts.cuts),
        )
        bounding = [Rounds(bounding, concluding)]
    # A dive would pass over a plug-in or another rule.
    is_own_way = not options.has_plug_ins and options.branching in (None, CANNIBALISATION)
    return _switched(ResumeDive(), *bounding, is_own_way and _dive(options, parts))


def _dive(options: Options, parts: _Parts) -> Dive:
    return Dive(parts.thresholds, Perturbation(parts.portfolio), options.steps.dive)


def _choice(options: Options, parts: _Parts) -> BoundChoice:
    return BoundChoice(
        Propagation(),
        FirstHeuristics(parts.portfolio),
        ThresholdBound(parts.thresholds),
        _dive(options, parts),
        _threshold_node(options, parts),
        _conic_rounds(options, parts),
    )


def _switched(*steps: Step | bool) -> list[Step]:
    """Those that are switched on."""
    return [step for step in steps if not isinstance(step, bool)]


def _portfolio(options: Options) -> Portfolio:
    wanted = options.heuristics
    if isinstance(wanted, bool):
        wanted = HEURISTIC_NAMES if wanted else ()
    known = {**HEURISTICS, LOCAL_SEARCH: None, PERTURBATION: None}
    found = [part("heuristics", each, "propose", known) for each in wanted]
    return Portfolio(
        [each for each in found if each is not None],
        list(HEURISTICS.values()),
        polished if LOCAL_SEARCH in wanted else None,
        perturbed if PERTURBATION in wanted else None,
    )
