"""An interior-point solver for `compact` and `sliced` that uses their structure.

`iteration` is the loop. It calls `rows` (the constraints as operators), `elimination` (the
Newton system, reduced to x), `factor` (what is left of it) and `step` (how far to go).
"""
