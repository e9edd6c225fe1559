"""The stage that guesses: from an estimation tool's output to the draft of a model.

`drafting` runs these steps on a `draft.Draft`, and each step may add doubts and stops to it:

1. `layout` finds the headings, the names and the classes, and makes a row for each coefficient.
2. `meanings` gives each row its term, and `levels` settles the levels that have no coefficient.
3. `leftovers` deals with the rows that still have no term.
4. `plausibility` asks what a file cannot say about itself, such as whether a price was centred.

The steps look names up in a `lexicon` of the products' `spellings` and the usual `words`.
"""
