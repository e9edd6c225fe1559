"""Why a usual step may not run. The plan reports these reasons, and the manual shows the table."""

from bnb.node.relaxators import CONIC
from bnb.node.steps.primal_heuristics import LOCAL_SEARCH, PERTURBATION
from bnb.solving.options import SWITCHES
from bnb.solving.parts import is_plug_in
from bnb.solving.plan import SWITCHED_OFF
from bnb.solving.request import CALLER, Request
from relaxations.capabilities import capabilities_of
from relaxations.formulations import is_built_in

# Each key is a step that has no effect without the step beside it, and is left out with that step.
DEPENDS_ON = {"probing": "fixing", "shortlist": "screening", "early_stop": "working_set"}
STATIC = "the bounds are static"


def exclusions(asked: Request, bound: str) -> list[tuple[str, str, object]]:
    """Return the table: some steps, the reason to leave them out, and whether that reason holds."""
    options, program = asked.options, asked.program
    has_plug_in = asked.has_node_plug_in or options.steps.separators or is_plug_in(asked.solver)
    is_research = asked.rule or has_plug_in
    loses_working_set = asked.uses_cvxpy and program and not is_built_in(program)
    ignores_ranges = not capabilities_of(program).class_branching
    # These steps drop an assortment for another that is at least as good.
    exchanges = "presolve dominance marginal_fixing"
    # These steps would give a node another value than its formulation's own.
    shortcuts = "screening marginal_fixing enumeration slicing early_stop"
    changes_rows = "bound_tightening objective_cut class_branching working_set"
    return [
        # Research code that was written for Clarabel's tree should meet that tree and no other.
        ("race", "a rule or plug-in keeps to the conic tree", is_research and not asked.is_native),
        # A compiled dive cannot call Python, and can use only the bound's built-in rule.
        ("dive", "the caller branches", asked.rule == CALLER),
        ("dive", "a branching rule is named", asked.rule_of(bound) != asked.bound(bound).rule),
        ("dive", "a plug-in must see every node", asked.has_node_plug_in),
        (exchanges, "several solutions are wanted", options.solutions > 1),
        # The lazy rule might refuse the assortment that is kept.
        (exchanges, "there is a lazy rule", options.steps.lazy),
        (shortcuts, "a formulation is named", program is not None),
        ("working_set", "HiGHS restarts from a basis instead", asked.solver == "highs"),
        # Each of these would give a node other rows or another value than the published model's.
        (changes_rows, STATIC, asked.is_static and bound == CONIC),
        # Presolve breaks ties, so in a race either every tree runs it or none does.
        ("presolve", STATIC, asked.is_static),
        # Through cvxpy, products can be priced only in the rows of a built-in formulation.
        ("working_set", "the formulation is a plug-in", loses_working_set),
        # Splitting a class's range would leave such rows as they are.
        ("class_branching", "the formulation ignores a node's ranges", ignores_ranges),
        # The paper's rule cannot use a row with negative coefficients.
        ("objective_cut", "the ranges are the paper's", options.steps.bounds != "lp"),
        # The shortlist would hide the classes from the rule.
        ("shortlist", "all candidates are wanted", options.all_candidates),
    ]


def reasons_against(asked: Request, bound: str) -> dict[str, str]:
    """Return each step that may not run under a `bound`, and why. A switch is the first reason."""
    off = [name for name in SWITCHES if not getattr(asked.options.steps, name)]
    if "threshold" in off:  # the switch is for the cheap bounds as helpers, not as a formulation
        off += ["race", "screening"]
    if PERTURBATION not in asked.heuristics:
        off.append(PERTURBATION)
    if set(asked.heuristics) <= {LOCAL_SEARCH, PERTURBATION}:  # these two only improve others
        off += ["first_heuristics", "heuristics", "give_way"]
    reasons = dict.fromkeys(off, SWITCHED_OFF)
    for steps, reason, holds in exclusions(asked, bound):
        if holds:
            reasons = dict.fromkeys(steps.split(), reason) | reasons
    # Under static bounds, only dominance and the screening propagate.
    has_screening = not asked.is_native and "screening" not in reasons
    if asked.is_static and bound == CONIC and "dominance" in reasons and not has_screening:
        reasons["propagation"] = STATIC
    return {step: reasons[on] for step, on in DEPENDS_ON.items() if on in reasons} | reasons


def reason_against_separators(asked: Request) -> str | None:
    """Return why no relaxation can take a separator's cuts and what happens instead, or None."""
    if CONIC not in asked.bounds:
        return f"the {asked.formulation} bound has no y or z, and runs without their cuts"
    if asked.is_native:
        return "native solves its own rows without their cuts; clarabel, ecos and highs take them"
    return None
