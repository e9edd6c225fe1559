"""Tuning of the smooth CONIC bound. Any values give valid bounds."""

# A dive can put in so many products. Each level keeps an x.
MOST_LEVELS = 200
# One call of a kernel takes at most this many steps, so that a limit is seen.
STEPS_PER_CALL = 25
# The most steps for a node that only has to be closed or split, and for one whose value is wanted.
MOST_STEPS = 50
MOST_EXACT_STEPS = 2000
# Badly scaled nodes never converge. They are given up after so many calls that gain nothing.
MOST_IDLE_CALLS = 4
# A node is split once its bound is known to within this share of its distance to the cutoff.
# Above 1, nodes that could be closed would be split.
LEEWAY = 0.9
# A value is exact once it is known to within this share of the revenue.
EXACT = 2e-7
# How far x may break the rows in total, for a rough and for an exact value.
ROUGH_VIOLATION = 1e-2
EXACT_VIOLATION = 1e-7
# The projection sweeps over the rows at most this often. The next step goes on from its prices.
MOST_SWEEPS = 30
# It stops once its error is this share of the length of the last step.
SWEEP_SHARE = 0.02
# The step length, as a multiple of the diagonal Newton step, stays within these.
SHORTEST_STEP = 1e-3
LONGEST_STEP = 30.0
# If reduced-cost fixing moves x by more than this in total, the node is bounded again.
NOTICEABLE_MOVE = 0.01
# No product's curvature counts as less than this share of the mean.
LEAST_CURVATURE = 1e-3
# Counted work for each pair, and for each entry of a row, that a pass looks at.
PAIR_WORK = 9.0
ENTRY_WORK = 12.0
