"""From options to a plan. Nothing else decides which steps run."""

import multiprocessing
import warnings
from dataclasses import replace
from itertools import chain

from bnb.engine.selection import SELECTIONS
from bnb.node.branching import MARGINAL_LOSS, RULES
from bnb.node.relaxators import CONIC, MARGINAL, THRESHOLD
from bnb.node.steps.primal_heuristics import LOCAL_SEARCH, PERTURBATION
from bnb.solving.bounds import BOUNDS, SCREENING, Bound, native_bounds
from bnb.solving.exclusions import CALLER, EXCLUSIONS, Request
from bnb.solving.options import HEURISTIC_NAMES, SOLVER_NAMES, SWITCHES, Options, Parallel
from bnb.solving.parts import is_plug_in, name_of
from bnb.solving.plan import DASK, SWITCHED_OFF, THREADS, Plan
from bnb.support.errors import InputError
from bnb.support.threads import usable_cores
from relaxations.formulations import FORMULATIONS

IN_A_POOL = "a pool's worker cannot start processes"
PLUG_IN_STEPS = "tighteners", "cuts", "lazy"
# The steps that go with the switch of another.
SWITCH_OF = {
    "race": "threshold",
    "screening": "threshold",
    "probing": "fixing",
}


def plan_of(options: Options, parallel: Parallel | None = None, is_stepped: bool = False) -> Plan:
    """`is_stepped` says that the caller takes the place of the branching rule."""
    return _with_workers(_serial_plan(options, is_stepped), parallel or Parallel())


def _with_workers(plan: Plan, parallel: Parallel) -> Plan:
    if parallel.scheduler is not None:
        return replace(plan, parallel=DASK, workers=None)
    count = parallel.workers if isinstance(parallel.workers, int) else usable_cores()
    if count == 1:
        return plan
    names = plan.selection, *plan.branching.values(), *chain(*plan.parts.values())
    if plan.solver == "native" and not any(map(is_plug_in, names)):
        return replace(plan, parallel=THREADS, workers=count)
    if multiprocessing.current_process().daemon:
        warnings.warn(f"{IN_A_POOL}, so the search runs in this one", stacklevel=5)
        return replace(plan, left_out=plan.left_out | {"workers": IN_A_POOL})
    holder = "a plug-in" if plan.solver == "native" else "a solver other than native"
    left_out = plan.left_out | {THREADS: f"{holder} holds Python's lock"}
    return replace(plan, parallel=DASK, workers=count, left_out=left_out)


def _serial_plan(options: Options, is_stepped: bool) -> Plan:
    solver = name_of("solver", options.solver, dict.fromkeys(SOLVER_NAMES))
    formulation = _formulation(options, solver)
    selection = name_of("selection", options.selection, SELECTIONS)
    parts = _parts(options)
    joint, usual = _usual_steps(options, solver, parts)
    named = None if options.branching is None else name_of("branching", options.branching, RULES)
    wanted = CALLER if is_stepped else named
    splitting = [CONIC] if joint == ["screening"] else list(usual)
    rules = {
        name: wanted if wanted and not _lack(wanted, name) else BOUNDS[name].rule
        for name in splitting
    }
    in_nodes = selection, *parts["heuristics"], *parts["tighteners"], *parts["cuts"]
    names_a_program = options.formulation is not None and CONIC in usual
    asked = Request(options, rules, any(map(is_plug_in, in_nodes)), names_a_program)

    heuristics = parts["heuristics"]
    reasons, every_step = _reasons(asked, heuristics), _merged(joint, *usual.values())
    if joint and joint[0] in reasons:  # the conic bound stays alone
        usual = {CONIC: [step for step in usual[CONIC] if step != "shortlist"]}
        reasons |= {step: reasons[joint[0]] for step in every_step if step not in usual[CONIC]}
        joint = []
    bounds, left_out = {}, {}
    for name, steps in usual.items():
        own = _reasons(asked._replace(rules={name: rules.get(name, BOUNDS[name].rule)}), heuristics)
        bounds[name] = [step for step in steps if step not in own]
    for step in filter(reasons.__contains__, every_step):
        lacking = [name for name in usual if step in usual[name] and step not in bounds[name]]
        is_partial = any(step in steps for steps in bounds.values())
        left_out[f"{step} ({', '.join(lacking)})" if is_partial else step] = reasons[step]
    rules = {name: rule for name, rule in rules.items() if name in bounds}
    for name in rules:
        if wanted and (lack := _lack(wanted, name)):
            left_out[wanted] = f"{lack}, so the bound's own rule takes its place"
    if CONIC not in bounds:
        left_out |= _drop_conic_parts(parts)
    return Plan(
        solver,
        formulation,
        selection,
        _merged(joint, *bounds.values()),
        bounds,
        rules,
        {step: names for step, names in parts.items() if names},
        left_out,
    )


def _formulation(options: Options, solver: str) -> str | None:
    if options.formulation is None:
        return None if solver == "native" else "conic-rlt"
    known = {**FORMULATIONS, **dict.fromkeys(native_bounds())}
    name = name_of("formulation", options.formulation, known)
    if name in native_bounds() and solver != "native":
        raise InputError(f"formulation: {name} needs the solver native")
    return name


def _parts(options: Options) -> dict[str, list[str]]:
    wanted = options.heuristics
    if isinstance(wanted, bool):
        wanted = HEURISTIC_NAMES if wanted else ()
    known = dict.fromkeys(HEURISTIC_NAMES)
    return {
        "bound_tightening": [options.steps.bounds],
        "heuristics": [name_of("heuristics", each, known) for each in wanted],
        **{key: [name_of(key, e) for e in getattr(options.steps, key)] for key in PLUG_IN_STEPS},
    }


def _drop_conic_parts(parts: dict[str, list[str]]) -> dict[str, str]:
    """Returns what is left out of a list that was picked by hand."""
    wanted, parts["bound_tightening"] = parts["heuristics"], []
    parts["heuristics"] = [name for name in wanted if name != "rounding"]
    is_picked = "rounding" in wanted and not set(HEURISTIC_NAMES) <= set(wanted)
    return {"rounding": "it follows only a conic relaxation"} if is_picked else {}


def _usual_steps(
    options: Options, solver: str, parts: dict[str, list[str]]
) -> tuple[list[str], dict[str, list[str]]]:
    """The step that joins the bounds, if they are several; and the steps of each, if all ran."""
    joint: list[str] = []
    if options.formulation in native_bounds():
        bounds = {options.formulation: BOUNDS[options.formulation]}
    elif solver != "native":
        joint, bounds = ["screening"], {THRESHOLD: SCREENING, CONIC: BOUNDS[CONIC]}
    elif options.formulation is None:
        joint, bounds = ["race"], {name: bound for name, bound in BOUNDS.items() if bound.races}
    else:
        bounds = {CONIC: BOUNDS[CONIC]}
    unused = {step for step in PLUG_IN_STEPS if not parts[step]}
    unused |= {"shortlist", "early_stop"} if solver == "native" else {"enumeration", "slicing"}
    # Built-in heuristics would take a hundred times as long as a cheap bound.
    if_cheap = unused if any(map(is_plug_in, parts["heuristics"])) else unused | {"heuristics"}
    return joint, {
        name: [
            s for s in _sequence(name, bound) if s not in (unused if name == CONIC else if_cheap)
        ]
        for name, bound in bounds.items()
    }


def _sequence(name: str, bound: Bound) -> list[str]:
    """Each step where it first acts."""
    once = "presolve", "dominance", "lazy", *bound.first
    switches = (each for each in bound.switches if each not in bound.after)
    in_rounds = *bound.before, name, *switches, "heuristics", "cuts", *bound.after
    ending = [] if bound is SCREENING else [PERTURBATION]
    return list(dict.fromkeys([*once, *in_rounds, *bound.last, *ending]))


def _merged(*sequences: list[str]) -> list[str]:
    """Each step once, with the one that ends every node last."""
    steps = dict.fromkeys(step for sequence in sequences for step in sequence)
    return sorted(steps, key=lambda step: step == PERTURBATION)


def _reasons(asked: Request, heuristics: list[str]) -> dict[str, str]:
    """Why a step would not run, if it were usual. A switch counts before an exclusion."""
    switches = {**{name: name for name in SWITCHES if name != "threshold"}, **SWITCH_OF}
    off = [step for step, name in switches.items() if not getattr(asked.options.steps, name)]
    off += [PERTURBATION] * (PERTURBATION not in heuristics)
    if set(heuristics) <= {LOCAL_SEARCH, PERTURBATION}:
        off += ["first_heuristics", "heuristics"]
    reasons = dict.fromkeys(off, SWITCHED_OFF)
    for exclusion in EXCLUSIONS:
        if exclusion.applies(asked):
            reasons = dict.fromkeys(exclusion.steps, exclusion.when) | reasons
    return reasons


def _lack(rule: str, bound: str) -> str | None:
    """Why the rule would mean nothing under the bound."""
    if rule == "most-fractional" and not BOUNDS[bound].is_fractional:
        return f"the {bound} bound's x is never fractional"
    if rule == MARGINAL_LOSS and bound != MARGINAL:
        return "only the marginal bound has its figures"
    return None
