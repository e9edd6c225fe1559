"""The threshold bound: a Lagrangian bound with one multiplier per class (docs/threshold.md).

`terms` gives each product's share of the bound, `selection` maximises their sum over the rows,
`descent` looks for good thresholds, `branching` scores products, and `dive` searches a subtree.
They work on a `stack.Stack`, which has a level for each product that a dive has put in.
"""
