"""Generators, the paper's figures and data, tables, benchmarks and cross-checks.

The command `bnb-experiments` is the interface. In Python, `experiments.generators` and
`experiments.paper` list what is public.
"""

__all__: list[str] = []
