"""The options of a solve by name, whether they were given as names, classes or objects."""

from bnb.engine.selection import SELECTIONS
from bnb.node.branching import MARGINAL_LOSS, RULES
from bnb.node.relaxators import CONIC, MARGINAL
from bnb.solving.bounds import BOUNDS, cheap_bounds
from bnb.solving.options import HEURISTIC_NAMES, SOLVER_NAMES, Options
from bnb.solving.parts import formulation_of, is_plug_in, name_of
from relaxations.formulations import FORMULATIONS

CALLER = "the caller"  # stands for the rule in an `Environment`
CVXPY_FORMULATION = "conic-rlt"  # what any solver but native gets, unless a formulation is named


class Request:
    """What some `options` ask for. With `is_stepped`, the caller takes the branching rule's place.

    Attributes:
        solver, selection, rule, formulation: by name. The last two may be None.
        bounds: those that get a tree, unless the race is ruled out.
        program: the conic or linear formulation itself, if one is named.
        parts: the names of the rule for ranges, of the heuristics, and of the steps' plug-ins.
        has_node_plug_in: whether a selection, heuristic, tightener or cut generator is a plug-in.
    """

    def __init__(self, options: Options, is_stepped: bool) -> None:
        self.options = options
        self.solver = name_of("solver", options.solver, dict.fromkeys(SOLVER_NAMES))
        self.is_native = self.solver == "native"
        self.uses_cvxpy = not self.is_native and not is_plug_in(self.solver)
        self.selection = name_of("selection", options.selection, SELECTIONS)
        rule = None if options.branching is None else name_of("branching", options.branching, RULES)
        self.rule = CALLER if is_stepped else rule
        if options.formulation is None:
            self.formulation = None if self.is_native else CVXPY_FORMULATION
            self.bounds = [name for name, bound in BOUNDS.items() if bound.races]
        else:
            known = {**FORMULATIONS, **dict.fromkeys(cheap_bounds())}
            self.formulation = name = name_of("formulation", options.formulation, known)
            self.bounds = [name if name in cheap_bounds() else CONIC]
        self.program = formulation_of(options.formulation) if self.bounds == [CONIC] else None

        wanted = options.heuristics
        wanted = HEURISTIC_NAMES * wanted if isinstance(wanted, bool) else wanted
        names = [name_of("heuristics", each, dict.fromkeys(HEURISTIC_NAMES)) for each in wanted]
        has_conic = CONIC in self.bounds  # only its relaxations are rounded
        self.heuristics = [name for name in names if has_conic or name != "rounding"]
        # A user who picked rounding by hand is told that it cannot run.
        self.loses_rounding = self.heuristics != names and not set(HEURISTIC_NAMES) <= set(names)
        ranges = [options.steps.bounds] * has_conic  # that option names the rule for ranges of w
        self.parts = parts = {"bound_tightening": ranges, "heuristics": self.heuristics}
        for key in ("tighteners", "cuts", "lazy"):
            parts[key] = [name_of(key, each) for each in getattr(options.steps, key)]
        in_nodes = self.selection, *self.heuristics, *parts["tighteners"], *parts["cuts"]
        self.has_node_plug_in = any(map(is_plug_in, in_nodes))

    def rule_of(self, bound: str) -> str:
        """Return the branching rule of a `bound`'s tree: the one asked for, or else its own."""
        return self.rule if self.rule and not self.objection(bound) else BOUNDS[bound].rule

    def objection(self, bound: str) -> str | None:
        """Return why the rule that was asked for would mean nothing under a `bound`, or None."""
        if self.rule == "most-fractional" and not BOUNDS[bound].is_fractional:
            return f"the {bound} bound's x is never fractional"
        is_foreign = self.rule == MARGINAL_LOSS and bound != MARGINAL
        return "only the marginal bound has its figures" if is_foreign else None
