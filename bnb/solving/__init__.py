"""`solve`, `resume` and `sweep`: their options, the assembly of a search, and its result."""
