"""From options to the list of steps that a node runs."""

from collections.abc import Sequence
from dataclasses import dataclass

from bnb.heuristics.constructions import HEURISTICS, polished
from bnb.node.steps.bound_tightening import BOUND_RULES, BoundTightening, Tightener
from bnb.node.steps.conic_relaxation import ConicRelaxation
from bnb.node.steps.cuts import CutGenerator, Cuts
from bnb.node.steps.disjunction import SLICING_LEVELS
from bnb.node.steps.enumeration import Enumeration
from bnb.node.steps.objective_cut import ObjectiveCut
from bnb.node.steps.primal_heuristics import LOCAL_SEARCH, FirstHeuristics, Heuristics, Portfolio
from bnb.node.steps.reduced_cost_fixing import ReducedCostFixing
from bnb.node.steps.rounds import Rounds
from bnb.node.work import Step
from bnb.solving.options import HEURISTIC_NAMES, Options
from bnb.solving.parts import formulation_of, part, relaxers_of


@dataclass(frozen=True)
class _PlugIns:
    portfolio: Portfolio
    tighteners: Sequence[Tightener]
    cuts: Sequence[CutGenerator]


def steps_of(options: Options) -> list[Step]:
    plug_ins = _PlugIns(
        _portfolio(options),
        [part("tighteners", each, "tighten") for each in options.steps.tighteners],
        [part("cuts", each, "cuts") for each in options.steps.cuts],
    )
    return [_conic_rounds(options, plug_ins)]


def _conic_rounds(options: Options, plug_ins: _PlugIns) -> Rounds:
    on, is_native = options.steps, options.solver == "native"
    is_own_choice = is_native and options.formulation is None
    default = "compact" if is_native else "conic-mc"
    formulation = formulation_of(default if options.formulation is None else options.formulation)
    levels = SLICING_LEVELS if is_own_choice else ()
    formulations = [formulation, *(level.formulation for level in levels)]
    relaxers = relaxers_of(options.solver, formulation)
    rules = [] if on.bounds == "root" else [BOUND_RULES[on.bounds]]
    relaxing = _switched(
        BoundTightening([*rules, *plug_ins.tighteners]),
        FirstHeuristics(plug_ins.portfolio),
        is_own_choice and on.enumeration and Enumeration(),
        ConicRelaxation(formulations, relaxers, on.safe_bound, on.class_branching),
    )
    concluding = _switched(
        Heuristics(plug_ins.portfolio),
        bool(plug_ins.cuts) and Cuts(plug_ins.cuts),
        on.objective_cut and on.bounds == "lp" and ObjectiveCut(),
        on.fixing and ReducedCostFixing(),
    )
    return Rounds(relaxing, concluding, levels)


def _switched(*steps: Step | bool) -> list[Step]:
    """Those that are switched on."""
    return [step for step in steps if not isinstance(step, bool)]


def _portfolio(options: Options) -> Portfolio:
    wanted = options.heuristics
    if isinstance(wanted, bool):
        wanted = HEURISTIC_NAMES if wanted else ()
    known = {**HEURISTICS, LOCAL_SEARCH: None}
    found = [part("heuristics", each, "propose", known) for each in wanted]
    return Portfolio(
        [each for each in found if each is not None],
        list(HEURISTICS.values()),
        polished if LOCAL_SEARCH in wanted else None,
    )
