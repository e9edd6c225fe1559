"""From the cells of a table to a draft's classes and rows, which have no terms yet.

`orientation` decides whether the table is `by_class` or `by_parameter`, and either gives a `Grid`.
`sets` tells the grid's classes from statistics and rival models, mostly by their names, and asks
`figures` about their numbers. `estimates` makes the rows, and `parameters` joins those that belong
together.
"""
