"""From a fitted model's coefficients to an `Instance`. Start at `part_worths.from_coefficients`.

`coefficients` reads what estimation tools save, `attributes` finds what each one multiplies, and
`profiles` lists every product that some levels allow.
"""
