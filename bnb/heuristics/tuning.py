"""Tuning of the heuristics. Kernels take these in when they are compiled."""

# --- Local search

# All swaps would cost products², so it tries those between this many of the best to add and of the
# cheapest to drop.
SHORTLIST = 10
MOST_PASSES = 100  # it usually ends in a few; this limits a long creep

# --- Perturbation

# It drops up to this many products: enough to leave a local optimum, and quick to make up.
MOST_DROPPED = 4
# A full scan costs a pass over the pairs. The others see only the few that full ones have noted.
FULL_SCAN_EVERY, NOTED_PER_SCAN = 8, 4
# A result that is worse by this share of the best is still gone on from, to cross low ridges.
TOLERATED = 2e-3
# Its counted work, in the threshold bound's units, so that the two can be matched.
PAIR_WORK, PRODUCT_WORK = 2.0, 60.0

# --- Neighbours, where several solutions are wanted

MOST_DROPS = 64  # each costs a pass over the pairs
