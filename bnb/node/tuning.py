"""Tuning of a node's steps. Any values give valid bounds.

Effort is counted work and never time, so that a run repeats. Its unit is the threshold bound's
pass over one pair, and 5e9 of them take about a second.
"""

from typing import NamedTuple

# Python's part in a node.
NODE_WORK = 2e6

# --- Branching

# A relaxed value this near 0 or 1 counts as integral: interior-point solvers never get there.
INTEGRALITY = 0.01
# A range is split only while w_max / w_min is above this, and no nearer an end than this share,
# so that both children are tighter.
NARROWEST_RATIO, END_SHARE = 1.05, 0.25
# A split helps only its own class, so that class must hold this share of all the excess.
LEAST_EXCESS_SHARE = 0.2
# With group rows, this share of the largest excess will do. Under the last, it is a solver's noise.
NEAR_THE_MOST, LEAST_EXCESS = 0.8, 1e-6
# The marginal bound lists only its best few, since listing all would cost more than the bound.
MARGINAL_CANDIDATES = 10

# --- Rounds

# Another round is worth it while each leaves at most this share of the gap. The whole tree gains
# by the root's.
ROOT_PROGRESS, NODE_PROGRESS = 0.6, 0.5
# Group rows and ranges strengthen each other, slowly at first, and a branch settles only one group.
GROUP_PROGRESS = 0.95
MOST_ROUNDS = 30  # it ends a plug-in's endless stream of rows

# --- Separators


class SeparationLimits(NamedTuple):
    """Separation stalls once `patience` rounds together close under `least_gain` of the gap."""

    most_rounds: int  # in one node, counting every conic relaxation after its first
    patience: int
    least_gain: float


# The whole tree inherits the root's cuts, and their first rounds often move only the point.
ROOT_SEPARATION = SeparationLimits(most_rounds=100, patience=4, least_gain=0.03)
# Below the root, a round has to do about as well as a branching, which costs two solves.
NODE_SEPARATION = SeparationLimits(most_rounds=8, patience=1, least_gain=0.15)
# Until there is an incumbent, the gap is taken to be this share of the revenue.
ASSUMED_GAP = 0.003
# A cut is tight if its slack is under this share of its largest coefficient.
TIGHT_CUT = 1e-5
# Within a node, a cut may be slack for this many rounds. With 0 the same cuts keep coming back.
MOST_IDLE_ROUNDS = 2

# --- Conic relaxations

# The counted work of a native solve, where a copy is a pair in one slice of its class:
#     work = SOLVE_WORK + iterations * copies * (SLICED_COPY_WORK if sliced else COPY_WORK)
SOLVE_WORK, COPY_WORK, SLICED_COPY_WORK = 1e7, 650, 1400
# The iterations that a native solve usually takes.
USUAL_ITERATIONS = 20
# A native solve that stalls is ended this many iterations beyond its tree's budget. A sliced solve
# has no such limit, since it often needs more.
EXTRA_ITERATIONS = 40
# A node goes on past its budget for a relaxation that costs at most this share of its work so far.
FINISHING_SHARE = 0.5
# A solve through cvxpy, as measured with Clarabel on 300 to 25,000 copies, to within a factor of 2:
#     work = CVXPY_SOLVE_WORK + CVXPY_WORK * iterations * copies ** CVXPY_POWER
CVXPY_SOLVE_WORK = 5e7
CVXPY_WORK = 2800
CVXPY_POWER = 1.25
# The iterations that are expected of a search's first relaxation, over all its working sets.
# Fitted models can take this many, and the published instances take a third as many.
FIRST_ITERATIONS = 100
# A working set is expected to grow to this multiple of its first size.
WORKING_SET_GROWTH = 2.0
# A bound may be too high by this share of its distance to the cutoff, which saves working sets.
CONIC_TOLERANCE = 0.15
# No solver gains by a working set on a small or sparse relaxation. One is used only if
#     pairs >= max(FEWEST_PAIRS, FEWEST_PER_CLASS * classes)
FEWEST_PAIRS, FEWEST_PER_CLASS = 600, 30
# A working set has spare products, since each product that is missed costs another solve:
#     spare products = EXTRA_SHARE * products in use + EXTRA
EXTRA_SHARE, EXTRA = 0.25, 15
# The range rule for groups passes over all products for each class, wanted or not. So classes ×
# products may be at most this multiple of the pairs.
SPARSEST = 20
# Group rows need the system in x factored, which takes too long beyond this size.
LARGEST_FACTOR = 4000
# Trying all assortments of this many products costs about one relaxation.
ENUMERATED_PRODUCTS = 16

# --- Slices

# They pay where classes whose w_max / w_min is over this hold that share of all the excess.
WIDE_RANGE, WIDE_SHARE = 4.0, 0.5
NARROW_RANGE = 2.0  # a class under this is nearly exact already
# A copy takes about 600 bytes, and a larger model would take minutes to solve even once.
MOST_COPIES = 4_000_000
# For each level: the slices of a class on average; the gap, as a share of the revenue, from which
# their cost is worth a try; and the most of the gap that they may leave, to be kept.
SLICING_LEVELS = (4, 0.01, 0.4), (8, 0.005, 0.6)

# --- Marginal fixing

# A pass costs several threshold nodes, and with fixed costs it seldom fixes anything. So under that
# bound it is only tried at every so many levels, until it does.
MARGINAL_FIXING_LEVELS = 8

# --- Converging the thresholds

# Down to this depth a node gets Frank–Wolfe steps. Further down, and in dives, they gained nothing.
CONVERGED_DEPTH = 2
# Their numbers. Starting after 0 gives the x of the primal-dual steps a weight.
FIRST_STEP, ROOT_STEPS, NODE_STEPS = 2, 400, 40
# With room for few products the tree is small, so a search takes at most this × room² of them.
STEPS_BY_ROOM = 0.5
# They end once the bound can fall by no more than this share of its gap, and that share of itself.
CONVERGED_SHARE, CONVERGED = 0.25, 5e-4
# Primal-dual steps that miss the best bound at the root are too long for the model, and would undo
# its thresholds below. They shrink by the root of 1 + this × the miss, as a multiple of the gap.
SHORTENING, SHORTEST_STRIDE = 2.0, 0.2

# --- Dives

# Kernels return this often, so that a limit is seen. It is about 4 ms.
SLICE_WORK = 2e7
# A dive's work is no less than this multiple of that of the node's own bound.
LEAST_DIVE_MULTIPLE = 10
# A dive that does not finish leaves the gap where it was. So a node dives only if its gap is under
# a limit, which each such dive lowers to this share of its own gap. All other work raises it again.
DIVE_GAP_KEPT = 0.8
# Only one thread can run Python, so with many a dive gets longer: up to this share of what each
# thread has done so far, which keeps the last dives of a search from holding up its end.
THREAD_DIVE_SHARE = 0.3


class Diving(NamedTuple):
    root_work: float
    node_work: float
    unfinished_share: float  # of all work: it sets the rate at which the limit rises
    waits: bool  # until the gap that the node inherits is under the limit, and not only its own
    adds_up: bool  # whether unfinished dives that ran side by side each lower the limit


# A threshold node is ten times as dear in the engine as in a dive, so its dives are long: 0.4 s at
# the root, which closes most models, and 50 ms below it. A marginal node gains at most four times,
# so its dives are short and few, and more work goes to the best bound. A node of the smooth
# CONIC bound gains twenty times, and its trees are large, so its dives are the longest.
DIVING = {
    "threshold": Diving(2e9, 2.5e8, 0.5, False, False),
    "marginal": Diving(2e8, 1e8, 0.15, True, True),
    "conic": Diving(5e9, 1e9, 0.5, False, False),
}

# --- Screening

# A probe costs about a thousandth of a cvxpy solve, so there can be many passes. A pass ends after
# this many fruitless probes in a row of products whose x is 0.
PROBING_PASSES, PROBING_PATIENCE = 20, 40
# While its gap is within this multiple of the conic one, the threshold bound closes most nodes.
# The candidates are then its best few, which on fitted models takes a third of the nodes.
COMPARABLE_GAP, SHORTLISTED = 3.0, 2

# --- Perturbation

# It gets this share of the work on bounds, at the root and below it. An easy instance pays little.
ROOT_HEURISTIC_SHARE, NODE_HEURISTIC_SHARE = 0.1, 0.02
# It starts once it is owed this much, about 2 ms, and this much for each pair: its own set-up.
LEAST_HEURISTIC_WORK, LEAST_WORK_PER_PAIR = 1e7, 100

# --- The race

# A turn is at least this much, about 5 ms, since sharing fixings looks at every open node.
TURN_WORK = 2.5e7
# Unless it goes first, the conic tree starts once the race has done this multiple of the work of
# one conic relaxation.
# The threshold tree's first turn is as long, so that its root can converge and dive.
CONIC_WAIT = 4.0
# On a large model that first turn ends here, at about 0.4 s.
LONGEST_HEAD_START = 2e9
# Under a cvxpy solver the conic tree goes first, with this budget: about two seconds.
CVXPY_HEAD_START = 1e10
# A cheap bound starts once the race has done this multiple of what the bound's root will cost, so
# that an easy instance never compiles or runs it.
CHEAP_WAIT = 20
# A cheap bound's root costs this much for each pair.
CHEAP_ROOT_WORK = 1000
# With more copies than this, half a gigabyte, the native conic bound stays out or takes no slices.
MOST_COPIES_IN_A_RACE = 700_000
# Under a cvxpy solver, the conic tree does not start while more pairs than this are free. A solve
# would take half a gigabyte and 20 s.
MOST_CVXPY_PAIRS = 50_000
# `GiveWay` postpones the threshold root only if the best assortment has more products than this,
# since so deep a dive seldom ends quickly.
DEEP_DIVE = 60
# `GiveWay` also requires that one native conic relaxation costs at most this: about 0.1 s.
QUICK_CONIC_WORK = 5e8
