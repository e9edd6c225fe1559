"""Tuning of the interior-point solver. Any values give valid bounds.

Kernels take these in when they are compiled.
"""

# --- The first point

# A duality gap of about the objective's size, which is near 1, leaves room for long steps.
STARTING_GAP = 2.0
# A block has one cone among many linear rows, so its barrier counts for several.
CONE_BARRIER = 4.0
# A range narrower than this share is widened while solving, so that the rows have an interior.
NARROWEST = 1e-5

# --- Stopping

MOST_ITERATIONS = 150  # several times the usual number, so only a solve in trouble reaches it
# Iterations without a better bound, after which rounding errors have won. Far from the optimum a
# bound can rest while the residuals fall, and it counts as progress if they do to this share.
PATIENCE, PROGRESS = 10, 0.7
# A duality gap of this share of the distance to the cutoff would not change what the node does.
SHARE_OF_DISTANCE = 0.15
# As a share of the objective it is never looser than branching needs, nor tighter than can be had.
LOOSEST, TIGHTEST = 2e-3, 1e-8
# A bound that has all but stopped over this many iterations will not reach the cutoff.
SETTLING = 10

# --- The linear system

# A row with at least this share of the products is quicker to multiply out by BLAS.
DENSE_SHARE = 0.25
# An entry of the terms costs conjugate gradients as much as this many operations cost LAPACK.
OPERATIONS_PER_ENTRY = 20
# Their steps in an iteration: on average while the duality gap is above 1e-3, and at most.
USUAL_STEPS, MOST_STEPS = 25, 1000
# They stop at a residual of this share of the duality gap, which the next iteration removes.
SHARE_OF_GAP = 0.3
# A group's block costs its size for each pair. Larger groups are few, and have their RLT rows.
LARGEST_GROUP = 256
# From this many copies and row entries on, one iteration can outlast a time limit.
LARGE_LAYOUT = 500_000

# --- Working sets

# Smaller relaxations gain nothing by one. Nor do sparse ones, whose work lies in the classes.
FEWEST_PAIRS, FEWEST_PER_CLASS = 2000, 40
# Pricing the missing products costs about this many iterations on all of them.
LIFT_EFFORT = 1.5
# A slice with a smaller λ is unused, and has no say in the price of a missing product.
IN_USE = 1e-3
# A product that is priced out hands this share of its slack back to its pairs, which lowers the
# unused slices. It keeps the rest for fixing.
HANDED_BACK = 0.7
# An unused slice that is this far under its class's best is unlikely to hinder fixing.
SPARE = 0.02
# The others get a bound of their own, by two nested bisections of this many passes each, over
# thresholds from this multiple of the slice's largest revenue up.
BISECTIONS, LOWEST_THRESHOLD = 12, -3.0
