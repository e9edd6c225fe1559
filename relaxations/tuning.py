"""Tuning of how relaxations are written and solved. Any values give valid bounds."""

# --- Rows

# Rows beyond these stay sparse, so that hundreds of them do not multiply the work per pair.
MOST_DENSE_ROWS = 8

# --- Second opinions

# A solver whose own value is further than this share under the safe bound has poor multipliers.
DISAGREEMENT = 1e-3
# Clarabel stands in for native up to this many copies. They take it several seconds, and
# branching is then the quicker way on.
STAND_IN_COPIES = 30_000
# What a unit of violation costs in the elastic program: far more than the objective, which is 1.
ELASTIC_PRICE = 1e4

# --- Working sets

# They are tried while their sizes add up to at most this share of the products, since the whole
# relaxation would then have cost no more.
WORKING_SHARE = 0.8
# The products outside may be worth this much together, which is about the solvers' accuracy.
PRICED_OUT = 1e-7

# --- Child processes, which a limit can end

# From this many variables on, one cvxpy solve can outlast a time limit.
LARGE_PROGRAM = 3000
# From this many copies on, so can the writing of the program.
LARGE_MODEL = 200_000
# A child sends drafts, so that an ended solve leaves a bound. They may take this share of its time.
DRAFTS_SHARE = 0.05

# --- Separators

# A separator's row is added if the point breaks it by this share of its largest coefficient. The
# solvers' own errors are about a hundred times smaller.
LEAST_VIOLATION = 1e-6

# --- HiGHS

# One call takes at most this many simplex iterations, so that Ctrl-C is seen.
SIMPLEX_SLICE = 1000
# After this many calls on one linear program, the simplex method is taken to be cycling.
MOST_SIMPLEX_SLICES = 2000
# HiGHS's usual 1e-7 adds up over thousands of rows to a noticeably weaker safe bound.
SIMPLEX_TOLERANCE = 1e-8
# The simplex method stops this far under the cutoff, so that the safe bound is under it too.
CUTOFF_LEAD = 1e-7
# A Farkas ray is scaled to this size, so that even a slight infeasibility outweighs the objective.
RAY_LENGTH = 1e9
# The bases of open nodes take at most this much memory together. The oldest are forgotten.
MOST_BASIS_BYTES = 64 * 2**20
# One pivot for each row costs about as much as this many interior-point iterations.
EFFORT_PER_PIVOT = 20.0

# --- Tangent cuts

# Each class starts with this many tangents of y · w ≥ 1.
FIRST_TANGENTS = 5
# A cone that is missed by less than this counts as met. Its terms are near 1.
CONE_TOLERANCE = 3e-7
# A pair's cone is cut only if it is missed by this multiple of the most that a class's is.
PAIR_CUT_MULTIPLE = 1.5
# A steeper tangent would give a badly scaled row.
STEEPEST_TANGENT = 1e4
# Cutting stops once a round closes less than this share of the gap to the cutoff: at the root,
# whose cuts every node inherits, and below it or where a separator's rounds follow.
ROOT_CUT_GAIN = 0.02
NODE_CUT_GAIN = 0.2
MOST_CUT_ROUNDS = 200
