"""From options to the list of steps that a node runs."""

from dataclasses import dataclass, replace
from functools import partial

from bnb.heuristics.constructions import HEURISTICS, perturbed, polished
from bnb.heuristics.neighbours import neighbours
from bnb.node import tuning
from bnb.node.relaxators.conic import ConicBound
from bnb.node.relaxators.marginal import MarginalBound, MarginalFixing
from bnb.node.relaxators.threshold import ThresholdBound
from bnb.node.slicing import SLICING_LEVELS, native_formulation
from bnb.node.steps.bound_tightening import BOUND_RULES, BoundTightening
from bnb.node.steps.bounding import Bounding
from bnb.node.steps.choice import BoundChoice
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
from bnb.solving.options import HEURISTIC_NAMES, MARGINAL, SOLVER_NAMES, THRESHOLD, Options
from bnb.solving.parts import formulation_of, part, relaxers_of
from bnb.support.errors import InputError


@dataclass(frozen=True)
class _Parts:
    portfolio: Portfolio
    tighteners: Step | bool
    cuts: Step | bool
    threshold: Step


def steps_of(options: Options) -> list[Step]:
    if not options.keeps_one_optimum:
        options = replace(options, steps=replace(options.steps, marginal_fixing=False))
    tighteners = [part("tighteners", each, "tighten") for each in options.steps.tighteners]
    cuts = [part("cuts", each, "cuts") for each in options.steps.cuts]
    parts = _Parts(
        _portfolio(options),
        bool(tighteners) and Tighteners(tighteners),
        bool(cuts) and Cuts(cuts),
        Bounding(THRESHOLD, ThresholdBound(options.steps.fixing)),
    )
    if options.formulation == THRESHOLD:
        steps = _threshold_node(options, parts)
    elif options.formulation == MARGINAL:
        steps = [_cheap_rounds(options, parts, _marginal_bound(options))]
    elif options.leaves_the_bound_open:
        steps = [_choice(options, parts)]
    else:
        screening = _screening(options, parts)
        steps = [
            *screening,
            _conic_rounds(options, parts, bool(screening) and options.steps.fixing),
        ]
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
    threshold = Rounds([Propagation(), parts.threshold], [], [], is_screening=True)
    return _switched(
        Propagation(),
        FirstHeuristics(parts.portfolio),
        _marginal_fixing(options),
        threshold,
        options.steps.fixing and Probing(threshold),
    )


def _conic_rounds(options: Options, parts: _Parts, shortlist: bool = False) -> Rounds:
    on, is_native = options.steps, options.solver == "native"
    is_own_choice = is_native and options.formulation is None
    default = "compact" if is_native else "conic-rlt"
    formulation = formulation_of(default if options.formulation is None else options.formulation)
    bound = ConicBound(
        native_formulation if is_own_choice else lambda node, level: formulation,
        relaxers_of(options.solver, formulation),
        tuning.CONIC_TOLERANCE if options.formulation is None else 0.0,
        on.working_set,
        on.safe_bound,
        on.class_branching,
        shortlist,
    )
    relaxing = _switched(
        options.formulation is None and not options.has_plug_ins and _marginal_fixing(options),
        BoundTightening(BOUND_RULES.get(on.bounds)),
        parts.tighteners,
        FirstHeuristics(parts.portfolio),
        is_own_choice and on.enumeration and Enumeration(),
        Bounding("conic", bound),
    )
    concluding = _switched(
        parts.cuts,
        _lazy(options),
        on.objective_cut and on.bounds == "lp" and ObjectiveCut(),
        on.fixing and ReducedCostFixing(),
    )
    levels = SLICING_LEVELS if is_own_choice else ()
    return Rounds(relaxing, [Heuristics(parts.portfolio)], concluding, levels)


def _cheap_rounds(options: Options, parts: _Parts, bound: Step) -> Rounds:
    """The threshold or marginal bound, with the plug-ins around it."""
    if options.solver != "native":
        raise InputError(f"formulation: {options.formulation} needs the solver native")
    # Built-in heuristics would take a hundred times as long as the bound.
    own = [each for each in parts.portfolio.heuristics if each not in HEURISTICS.values()]
    return Rounds(
        _switched(Propagation(), parts.tighteners, FirstHeuristics(parts.portfolio), bound),
        _switched(bool(own) and Heuristics(replace(parts.portfolio, heuristics=own))),
        _switched(parts.cuts, _lazy(options)),
    )


def _threshold_node(options: Options, parts: _Parts) -> list[Step]:
    rounds = _cheap_rounds(options, parts, parts.threshold)
    return _switched(
        ResumeDive(), _marginal_fixing(options), rounds, _dive(options, parts) or False
    )


def _dive(options: Options, parts: _Parts) -> Dive | None:
    # A dive would pass over a plug-in or a rule that the user has named.
    may_dive = options.steps.dive and not options.has_plug_ins and not options.is_rule_named
    return Dive([Perturbation(parts.portfolio)]) if may_dive else None


def _marginal_bound(options: Options) -> Step:
    bound = MarginalBound(options.steps.marginal_fixing, options.steps.fixing)
    return Bounding(MARGINAL, bound, "marginal")


def _marginal_fixing(options: Options) -> Step | bool:
    return options.steps.marginal_fixing and MarginalFixing(options.steps.fixing)


def _choice(options: Options, parts: _Parts) -> BoundChoice:
    marginal = _cheap_rounds(options, parts, _marginal_bound(options))
    return BoundChoice(
        first=[Propagation(), FirstHeuristics(parts.portfolio)],
        threshold=_cheap_rounds(options, parts, parts.threshold),
        marginal=marginal,
        conic=_conic_rounds(options, parts),
        dive=_dive(options, parts),
        cheap_nodes={THRESHOLD: _threshold_node(options, parts), MARGINAL: [marginal]},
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
