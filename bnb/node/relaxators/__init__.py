"""The bounds, a file for each. `bnb/solving/bounds.py` lists them."""

THRESHOLD, MARGINAL, CONIC = "threshold", "marginal", "conic"
