"""The first stage: from a table's cells to `Estimates`.

`orientation` decides whether the table is `by_class` or `by_parameter`, and either gives a `Grid`.
`estimates` chooses its classes, and `parameters` joins the names that belong together.
"""
