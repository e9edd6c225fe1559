"""The class-wise bound and marginal fixing, and the levels of a dive on them."""
