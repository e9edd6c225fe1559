"""From a fitted model's coefficients to an `Instance`. Start at `part_worths.from_coefficients`.

Every row, column and sheet ends with a stated meaning, or the run stops. There are three stages:

1. `layout` finds the headings, the names and the classes, and gives `Estimates`.
2. `meanings` says what each name is, and `levels` what the levels without a coefficient are.
3. `utilities` computes, and checks that utility falls with price.

All three look names up in a `lexicon` of the products' `attributes` and the usual `words`.
`profiles` lists every product that some levels allow.
"""
