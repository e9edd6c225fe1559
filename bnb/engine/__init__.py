"""Branch and bound for any maximisation problem. Start reading at `search.Search.run`."""

from bnb.engine import tree
from bnb.engine.branching import (
    BranchingRule,
    Decision,
    MostFractional,
    PseudoCost,
    Reliability,
    Strong,
)
from bnb.engine.limits import Limits
from bnb.engine.nodes import Node, Origin
from bnb.engine.outcome import Outcome
from bnb.engine.problem import Branch, Candidate, Context, Evaluation, Problem
from bnb.engine.pseudo_costs import PseudoCosts
from bnb.engine.race import Course
from bnb.engine.records import Event, IncumbentRecord, NodeRecord, Observer, TurnRecord
from bnb.engine.search import Bounded
from bnb.engine.selection import BestBound, DepthFirst, NodeSelection, Plunging
from bnb.engine.shared import Snapshot
from bnb.engine.standalone import Search

# A pickled snapshot of an earlier release looks for its class there.
vars(tree)["Snapshot"] = Snapshot

__all__ = [
    "BestBound",
    "Bounded",
    "Branch",
    "BranchingRule",
    "Candidate",
    "Context",
    "Course",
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
    "Origin",
    "Outcome",
    "Plunging",
    "Problem",
    "PseudoCost",
    "PseudoCosts",
    "Reliability",
    "Search",
    "Snapshot",
    "Strong",
    "TurnRecord",
]
