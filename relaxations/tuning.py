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
