"""HiGHS as the node solver: dual simplex restarts on a linear outer approximation.

This is how the paper ran Gurobi. `linear_program` keeps the highspy model, in which the rows of
`relaxations/tangents.py` replace the cones. `starts` carries a basis from a node to its children,
and `solver` ties them together. HiGHS is not trusted: its duals become multipliers for the safe
bound.
"""
