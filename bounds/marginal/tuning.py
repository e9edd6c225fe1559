"""Tuning of the marginal bound. Any values give valid bounds."""

# Each cell of the grid spans about this ratio of W; finer ones are tighter, and the work is
# pairs × cells. Their number is a multiple of four, which vectorises.
CELL_RATIO, MOST_CELLS = 1.25, 16
# Its rule adds this share of a product's cost to go in to its cost to stay out, which is often 0.
COST_IN_WEIGHT = 0.15
# A deeper dive hands its path over to the engine.
MOST_LEVELS = 64
