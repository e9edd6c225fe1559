"""Users' files and DataFrames in, an `Instance` out. Start at `reader.read_instance`.

A source becomes a `table.Table` of raw cells, `numbers` reads its numeric columns, and
`products` and `classes` give the columns their meaning.
"""
