"""The options of a solve by name, whether they were given as names, classes or objects."""

from bnb.engine.selection import SELECTIONS
from bnb.node.branching import CONE_GAP_RULE, MARGINAL_LOSS, RULES
from bnb.node.relaxators import CONIC, MARGINAL
from bnb.solving.bounds import BOUNDS, SMOOTH_CONIC, Bound, cheap_bounds
from bnb.solving.options import HEURISTIC_NAMES, SOLVER_NAMES, Options
from bnb.solving.parts import BUILT_IN_SEPARATORS, formulation_of, is_plug_in, name_of
from bnb.support.errors import InputError
from relaxations.formulations import FORMULATIONS

CALLER = "the caller"  # stands for the rule in an `Environment`
CVXPY_FORMULATION = "conic-rlt"  # what any solver but native gets, unless a formulation is named


class Request:
    """What some `options` ask for. With `is_stepped`, the caller takes the branching rule's place.

    Attributes:
        solver, selection, rule, formulation: by name. The last two may be None.
        bounds: those that get a tree, unless the race is ruled out.
        is_static, is_smooth: whether every node has the root's rows; and whether the conic bound
            is CONIC under the native solver.
        program: the conic or linear formulation itself, if one is named.
        parts: the names of the rule for ranges, of the heuristics, and of the steps' plug-ins.
        has_node_plug_in: whether a selection, heuristic, tightener or cut generator is a plug-in.
    """

    def __init__(self, options: Options, is_stepped: bool) -> None:
        self.options = options
        self.solver = name_of("solver", options.solver, dict.fromkeys(SOLVER_NAMES))
        self.is_native = self.solver == "native"
        self.uses_cvxpy = self.solver not in ("native", "highs") and not is_plug_in(self.solver)
        self.selection = name_of("selection", options.selection, SELECTIONS)
        rule = None if options.branching is None else name_of("branching", options.branching, RULES)
        self.rule = CALLER if is_stepped else rule
        self.is_static = options.steps.bounds == "static"
        if options.formulation is None:
            self.formulation = None if self.is_native else CVXPY_FORMULATION
            if self.is_static:  # the strongest of the paper's formulations that the solver runs
                self.formulation = "conic" if self.is_native else "conic-mc"
            self.bounds = [name for name, bound in BOUNDS.items() if bound.races]
        else:
            known = {**FORMULATIONS, **dict.fromkeys(cheap_bounds())}
            self.formulation = name = name_of("formulation", options.formulation, known)
            self.bounds = [name if name in cheap_bounds() else CONIC]
        self.program = formulation_of(options.formulation) if self.bounds == [CONIC] else None
        self.is_smooth = self.is_native and self.formulation == "conic"
        if self.is_static and self.is_native and CONIC in self.bounds and not self.is_smooth:
            raise InputError(
                "bounds: native runs static bounds only with the formulation conic; "
                f"for {self.formulation}, give the solver highs or clarabel"
            )

        wanted = options.heuristics
        wanted = HEURISTIC_NAMES * wanted if isinstance(wanted, bool) else wanted
        names = [name_of("heuristics", each, dict.fromkeys(HEURISTIC_NAMES)) for each in wanted]
        # Only a conic solver's relaxations are rounded.
        has_conic = CONIC in self.bounds and not self.is_smooth
        self.heuristics = [name for name in names if has_conic or name != "rounding"]
        # A user who picked rounding by hand is told that it cannot run.
        self.loses_rounding = self.heuristics != names and not set(HEURISTIC_NAMES) <= set(names)
        # The option `bounds` names the rule for ranges of w.
        ranges = [options.steps.bounds] * (has_conic and not self.is_static)
        self.parts = parts = {"bound_tightening": ranges, "heuristics": self.heuristics}
        for key in ("tighteners", "cuts", "lazy"):
            parts[key] = [name_of(key, each) for each in getattr(options.steps, key)]
        separators = [
            name_of("separators", e, BUILT_IN_SEPARATORS) for e in options.steps.separators
        ]
        parts["separators"] = separators if has_conic and not self.is_native else []
        in_nodes = self.selection, *self.heuristics, *parts["tighteners"], *parts["cuts"]
        self.has_node_plug_in = any(map(is_plug_in, in_nodes))

    def bound(self, name: str) -> Bound:
        """Return the entry that describes the bound of this `name`."""
        return SMOOTH_CONIC if name == CONIC and self.is_smooth else BOUNDS[name]

    def rule_of(self, bound: str) -> str:
        """Return the branching rule of a `bound`'s tree: the one asked for, or else its own."""
        return self.rule if self.rule and not self.objection(bound) else self.bound(bound).rule

    def objection(self, bound: str) -> str | None:
        """Return why the rule that was asked for would mean nothing under a `bound`, or None."""
        if self.rule == "most-fractional" and not BOUNDS[bound].is_fractional:
            return f"the {bound} bound's x is never fractional"
        if self.rule == CONE_GAP_RULE and self.bound(bound) is not SMOOTH_CONIC:
            return "only native's conic has its figures"
        is_foreign = self.rule == MARGINAL_LOSS and bound != MARGINAL
        return "only the marginal bound has its figures" if is_foreign else None
