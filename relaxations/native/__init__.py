"""An interior-point solver for `compact` and `sliced` that uses their structure.

`solver` chooses a `working_set` of products, and `stopping` runs the `iteration` on it, with long
steps and, if those fail, damped ones. An iteration calls `rows` (the constraints as operators),
`elimination` and `substitution` (the KKT system, reduced to x), `factor` (what is left of it)
and `step` (how far to go).
"""
