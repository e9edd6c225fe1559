"""From options to the list of steps that a node runs."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

from bnb.heuristics.constructions import HEURISTICS, perturbed, polished
from bnb.heuristics.neighbours import neighbours
from bnb.node import tuning
from bnb.node.branching import CANNIBALISATION, Cannibalisation
from bnb.node.relaxators.conic import ConicRelaxation
from bnb.node.relaxators.marginal import MarginalBound
from bnb.node.relaxators.threshold import ThresholdBound, Thresholds
from bnb.node.slicing import SLICING_LEVELS, native_formulation
from bnb.node.steps.bound_tightening import BOUND_RULES, BoundTightening, Tightener
from bnb.node.steps.choice import BoundChoice
from bnb.node.steps.cuts import CutGenerator, Cuts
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
from bnb.node.work import Step
from bnb.solving.options import HEURISTIC_NAMES, MARGINAL, SOLVER_NAMES, THRESHOLD, Options
from bnb.solving.parts import formulation_of, part, relaxers_of
from bnb.support.errors import InputError


@dataclass(frozen=True)
class _Parts:
    portfolio: Portfolio
    tighteners: Sequence[Tightener]
    cuts: Sequence[CutGenerator]
    thresholds: Thresholds


def steps_of(options: Options) -> list[Step]:
    if not options.keeps_one_optimum:
        options = replace(options, steps=replace(options.steps, marginal_fixing=False))
    parts = _Parts(
        _portfolio(options),
        [part("tighteners", each, "tighten") for each in options.steps.tighteners],
        [part("cuts", each, "cuts") for each in options.steps.cuts],
        Thresholds(options.steps.fixing),
    )
    if options.formulation == THRESHOLD:
        steps = _threshold_node(options, parts)
    elif options.formulation == MARGINAL:
        steps = _cheap_node(options, parts, _marginal_bound(options))
    elif options.leaves_the_bound_open:
        steps = [_choice(options, parts)]
    else:
        steps = [*_screening(options, parts), _conic_rounds(options, parts)]
    return _switched(_lazy(options), *steps, Perturbation(parts.portfolio))


def _lazy(options: Options) -> Step | bool:
    return bool(options.steps.lazy) and LazyConstraints()


def _screening(options: Options, parts: _Parts) -> list[Step]:
    """Before a cvxpy solve, the threshold bound closes nodes and drops products cheaply."""
    is_built_in = options.solver in SOLVER_NAMES and not (
        options.has_plug_ins or options.is_rule_named
    )
    is_wanted = (
        options.formulation is None and options.steps.threshold and options.solver != "native"
    )
    if not (is_built_in and is_wanted):
        return []
    threshold = ThresholdBound(parts.thresholds, is_screening=True)
    probing = options.steps.fixing and Probing(threshold)
    return _switched(
        Propagation(),
        FirstHeuristics(parts.portfolio),
        _marginal_fixing(options),
        threshold,
        probing,
    )


def _conic_rounds(options: Options, parts: _Parts) -> Rounds:
    on, is_native = options.steps, options.solver == "native"
    is_own_choice = is_native and options.formulation is None
    default = "compact" if is_native else "conic-rlt"
    formulation = formulation_of(default if options.formulation is None else options.formulation)
    levels = SLICING_LEVELS if is_own_choice else ()
    rules = [] if on.bounds == "root" else [BOUND_RULES[on.bounds]]
    relaxation = ConicRelaxation(
        native_formulation if is_own_choice else lambda node, level: formulation,
        relaxers_of(options.solver, formulation),
        on.safe_bound,
        on.class_branching,
        on.working_set,
        tuning.CONIC_TOLERANCE if options.formulation is None else 0.0,
        options.branching == CANNIBALISATION or isinstance(options.branching, Cannibalisation),
    )
    relaxing = _switched(
        options.formulation is None and not options.has_plug_ins and _marginal_fixing(options),
        BoundTightening([*rules, *parts.tighteners]),
        FirstHeuristics(parts.portfolio),
        is_own_choice and on.enumeration and Enumeration(),
        relaxation,
    )
    concluding = _switched(
        Heuristics(parts.portfolio),
        bool(parts.cuts) and Cuts(parts.cuts),
        _lazy(options),
        on.objective_cut and on.bounds == "lp" and ObjectiveCut(),
        on.fixing and ReducedCostFixing(),
    )
    return Rounds(relaxing, concluding, levels)


def _cheap_node(options: Options, parts: _Parts, bound: Step) -> list[Step]:
    """The steps up to the threshold or marginal bound, with the plug-ins around it."""
    if options.solver != "native":
        raise InputError(f"formulation: {options.formulation} needs the solver native")
    steps: list[Step] = [
        BoundTightening(parts.tighteners) if parts.tighteners else Propagation(),
        FirstHeuristics(parts.portfolio),
        bound,
    ]
    if not options.has_plug_ins and isinstance(options.heuristics, bool):
        return steps
    # Built-in heuristics would take a hundred times as long as the bound.
    own = [each for each in parts.portfolio.heuristics if each not in HEURISTICS.values()]
    concluding = _switched(
        Heuristics(parts.portfolio, below_root=replace(parts.portfolio, heuristics=own)),
        bool(parts.cuts) and Cuts(parts.cuts),
        _lazy(options),
    )
    return [Rounds(steps, concluding)]


def _threshold_node(options: Options, parts: _Parts) -> list[Step]:
    # A dive would pass over a plug-in or a rule that the user has named.
    may_dive = not options.has_plug_ins and not options.is_rule_named
    return _switched(
        ResumeDive(),
        _marginal_fixing(options),
        *_cheap_node(options, parts, ThresholdBound(parts.thresholds)),
        may_dive and _dive(options, parts),
    )


def _dive(options: Options, parts: _Parts) -> Dive:
    return Dive(parts.thresholds, Perturbation(parts.portfolio), options.steps.dive)


def _marginal_bound(options: Options) -> MarginalBound:
    return MarginalBound(options.steps.marginal_fixing, options.steps.fixing, is_relaxation=True)


def _marginal_fixing(options: Options) -> Step | bool:
    return options.steps.marginal_fixing and replace(_marginal_bound(options), is_relaxation=False)


def _choice(options: Options, parts: _Parts) -> BoundChoice:
    return BoundChoice(
        first_heuristics=FirstHeuristics(parts.portfolio),
        threshold_bound=ThresholdBound(parts.thresholds),
        dive=_dive(options, parts),
        marginal_bound=_marginal_bound(options),
        conic=_conic_rounds(options, parts),
        threshold_node=_threshold_node(options, parts),
        marginal_node=_cheap_node(options, parts, _marginal_bound(options)),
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
        partial(neighbours, wanted=options.solutions)
        if LOCAL_SEARCH in wanted and options.solutions > 1
        else None,
    )
