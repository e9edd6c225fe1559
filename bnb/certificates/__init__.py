"""Certificates, which prove a bound to someone who does not trust the solver.

`certify` writes one: `search` explores a tree with the bounds of `witnesses` and the exact `rows`,
and `writer` stores each deduction. `checker` reads it. That file stands alone, and neither it nor
the others import each other's code. docs/certificates.md has the format and the proofs.
"""
