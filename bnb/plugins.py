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
from bnb.node.steps.bound_tightening import Tightener
from bnb.node.steps.cuts import CutGenerator
from bnb.node.steps.primal_heuristics import Heuristic
from bnb.node.view import NodeView
from bounds.arrays import Ranges
from relaxations.algebra import Affine, Equation, McCormick, RotatedCone
from relaxations.formulations import Compact, ConicMc, MilpMc, Sliced
from relaxations.model import Formulation, Model
from relaxations.program import Multipliers, Program
from relaxations.relax import Answer, Goal, NodeSolver, SolverFailure

__all__ = [
    "Affine",
    "Answer",
    "BranchingRule",
    "Candidate",
    "Cannibalisation",
    "Compact",
    "ConicMc",
    "CutGenerator",
    "Decision",
    "Equation",
    "Formulation",
    "Goal",
    "Heuristic",
    "IncumbentRecord",
    "McCormick",
    "MilpMc",
    "Model",
    "Multipliers",
    "Node",
    "NodeRecord",
    "NodeSelection",
    "NodeSolver",
    "NodeView",
    "Observer",
    "Program",
    "Ranges",
    "RotatedCone",
    "Sliced",
    "SolverFailure",
    "Tightener",
]
