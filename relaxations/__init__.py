"""A node's subproblem in; a bound, a point and multipliers out.

Nothing here is public. Plug-ins get what they need from `bnb.plugins`.
"""

__all__: list[str] = []
