"""From a fitted choice model and a table of products to an `Instance`. Start at `entry_points`.

There are two stages, and a `Model` (a list of rows, one for each coefficient) passes between them.

1. `guessing` drafts a `Model` from an estimation tool's output. Only this stage may guess.
2. `strict` reads and writes a `Model` as a model file, and builds the instance from it. It takes
   names exactly as they are written, and imports nothing from `guessing`.

`profiles` stands apart: it lists every product that some attributes and levels allow.
"""
