"""Certificates, which prove a bound to someone who does not trust the solver.

`certify` writes one: `search` explores a tree with the bounds of `witnesses` and the exact `rows`,
and `writer` stores each deduction. `checker` reads a certificate, and `verify` calls it.
The checker imports nothing from here, and the writing side imports nothing from the checker.
docs/certificates.md has the format and the proofs.
"""
