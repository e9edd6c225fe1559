"""Tuning of the range rules. Any values give valid bounds.

Kernels take these in when they are compiled. Margins that a proof rests on stand beside it.
"""

# The paper's greedy rule. Each family of disjoint rows costs a pass over the pairs.
MOST_FAMILIES = 8

# The rule for groups tries prices for the objective cut. Each costs a pass over a class's
# products, so it stops after this many, or once it is within this share of the best value.
MOST_PRICES, PRICE_TOLERANCE = 40, 1e-5
