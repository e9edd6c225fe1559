"""The first stage: from a table's cells to `Estimates`.

`orientation` decides whether the table is `by_class` or `by_parameter`, and either gives a `Grid`.
`sets` tells its classes from statistics and rival models, by their names and their `figures`.
`estimates` takes their numbers, and `parameters` joins the names that belong together.
"""
