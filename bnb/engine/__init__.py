"""Branch and bound for any maximisation problem. Start reading at `search.Search.run`."""

from bnb.engine.branching import (
    BranchingRule,
    Decision,
    MostFractional,
    PseudoCost,
    Reliability,
    Strong,
)
from bnb.engine.limits import Limits
from bnb.engine.nodes import Node
from bnb.engine.problem import Branch, Candidate, Context, Evaluation, Problem
from bnb.engine.records import Event, IncumbentRecord, NodeRecord, Observer
from bnb.engine.search import Outcome, Search
from bnb.engine.selection import BestBound, DepthFirst, NodeSelection, Plunging

__all__ = [
    "BestBound",
    "Branch",
    "BranchingRule",
    "Candidate",
    "Context",
    "Decision",
    "DepthFirst",
    "Evaluation",
    "Event",
    "IncumbentRecord",
    "Limits",
    "MostFractional",
    "Node",
    "NodeRecord",
    "NodeSelection",
    "Observer",
    "Outcome",
    "Plunging",
    "Problem",
    "PseudoCost",
    "Reliability",
    "Search",
    "Strong",
]
