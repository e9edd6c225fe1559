"""The protocols of the plug-ins, the types that they meet, and the built-in ones to build on."""

from bnb.engine import (
    BranchingRule,
    Candidate,
    Decision,
    IncumbentRecord,
    Node,
    NodeRecord,
    NodeSelection,
    Observer,
)
from bnb.node.branching import Cannibalisation
from bnb.node.features import NodeFeatures
from bnb.node.lazy_rows import LazyRule
from bnb.node.steps.bound_tightening import Tightener
from bnb.node.steps.cuts import CutGenerator
from bnb.node.steps.primal_heuristics import Heuristic
from bnb.node.view import NodeView
from bounds.arrays import Blocks, Demand, Ranges, Rows
from relaxations.algebra import Affine, Equation, McCormick, NotNegative, RotatedCone, Row
from relaxations.capabilities import Capabilities
from relaxations.formulations import (
    Compact,
    Conic,
    ConicMc,
    ConicRlt,
    Grouped,
    MendezDiaz,
    Milp,
    MilpMc,
    Sliced,
)
from relaxations.model import Formulation, Model
from relaxations.polymatroid import Polymatroid
from relaxations.program import Multipliers, Program
from relaxations.relax import Answer, Goal, NodeSolver, SolverFailure
from relaxations.separation import Point, Separator
from relaxations.stand_in import ClarabelSolver
from relaxations.subproblem import Subproblem

__all__ = [
    "Affine",
    "Answer",
    "Blocks",
    "BranchingRule",
    "Candidate",
    "Cannibalisation",
    "Capabilities",
    "ClarabelSolver",
    "Compact",
    "Conic",
    "ConicMc",
    "ConicRlt",
    "CutGenerator",
    "Decision",
    "Demand",
    "Equation",
    "Formulation",
    "Goal",
    "Grouped",
    "Heuristic",
    "IncumbentRecord",
    "LazyRule",
    "McCormick",
    "MendezDiaz",
    "Milp",
    "MilpMc",
    "Model",
    "Multipliers",
    "Node",
    "NodeFeatures",
    "NodeRecord",
    "NodeSelection",
    "NodeSolver",
    "NodeView",
    "NotNegative",
    "Observer",
    "Point",
    "Polymatroid",
    "Program",
    "Ranges",
    "RotatedCone",
    "Row",
    "Rows",
    "Separator",
    "Sliced",
    "SolverFailure",
    "Subproblem",
    "Tightener",
]
