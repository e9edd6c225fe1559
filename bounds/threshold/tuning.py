"""Tuning of the threshold bound. Any values give valid bounds.

Steps were tuned on counted work over fitted and generated models, and none is critical within a
factor of 1.5. Kernels take these in when they are compiled.
"""

from bounds.arrays import single

# --- How many primal-dual steps a node takes, and how long they are

# With no warm start, the thresholds have far to go.
COLD_ROUNDS, COLD_STEPS, COLD_LENGTH = 6, 20, 0.03
# A product that goes in changes what every class earns.
IN_STEPS, IN_LENGTH = 6, 0.024
# One that goes out changes little. Level 0 gets more, since its bound is the node's.
OUT_STEPS, OUT_STEPS_AT_LEVEL_0, OUT_LENGTH = 4, 8, 0.008
# So thresholds are improved only after this many have gone out, or once the subtrees since the
# last time have cost this many passes over the level's pairs.
OUTS_BETWEEN, PASSES_BETWEEN = 4, 15
# Siblings need much the same change to their parent's thresholds, and start with this share of it.
DRIFT_KEPT = single(0.7)
# As shares of the gap: steps end this far under the cutoff, to leave room for the other products,
OVERSHOOT = 0.03
# and another round follows if they came this near to it, or if the others added this much.
NEARLY_CLOSED, MISSED, MOST_ROUNDS = 0.2, 0.3, 3

# --- One step

# It sees the selected products, and those that may soon be: a few more, and a share of the free.
EXTRA, EXTRA_SHARE = 5, 0.015
# x moves in units of the selected products' mean gain, so that money's unit does not matter.
X_STEP = 1.0
# θ moves in units of its class's largest gain plus this multiple of itself, as classes differ.
OWN_SCALE = single(6.0)
# Momentum damps zigzags. Near θ = 0 the slope is steep, and is cut off so that θ does not leap.
MOMENTUM, STEEPEST = single(0.2), single(-3.0)
# The length falls by this share from the first step to the last, so that the last ones settle.
SHRINKING = 0.4
# The projection of x only steers, so it is rough: sweeps over the rows, and Newton's tries to
# meet the limit on the count to within this many products.
SWEEPS, MOST_TRIES, COUNT_TOLERANCE = 3, 20, 0.01

# --- Frank–Wolfe steps

# Newton's method places the thresholds for an x in a few passes, and bisection in this many.
# A class whose slope is under the second number is not bisected.
MOST_PASSES, NEARLY_FLAT = 20, single(0.01)
# Each product in x costs a share of those passes, so a faint one is left out.
FAINTEST_X = 1e-3

# --- Prices of rows beside groups

# Each try costs a selection. They end this near to the best value, which is under the usual gap.
PRICE_TRIES, PRICE_TOLERANCE = 8, 2e-5

# --- Branching

# The "in" child falls by the cannibalisation, and the "out" child by only part of the gain.
GAIN_WEIGHT = 0.5
# A product is taken to compete with this share of the relaxed assortment, since not all will go in.
RIVALS = 0.5
# Scoring costs a pass, so beside the products that x uses, only the best are candidates: so many
# for each selected one, and a share of the free.
LISTED_PER_SELECTED, LISTED_SHARE = 1.3, 0.03

# --- Storage

# A deeper dive hands its path over to the engine. Each level has its own classes and products.
MOST_LEVELS = 64
# Levels overwrite the terms of those below once all together would take more than this many bytes.
TERM_BYTES = 2**27
# A product that this share of the classes wants gets an entry for every class, which vectorises.
DENSE_SHARE = 0.1
# Each priced row is dense, and enters a linear program at every selection.
MOST_PRICED_ROWS = 8

# --- Counted work, which stands for time. A pair of a dense product takes one unit in each pass.

SPARSE_PAIR_WORK, PRODUCT_WORK = 8, 60  # a look-up does not vectorise, and a loop has its set-up
PREPARING_WORK, SCANNING_WORK = 2.5, 1.5  # in passes: they take roots and quotients
