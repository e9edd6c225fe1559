"""Users' files and DataFrames in, an `Instance` out. Start at `reader.read_instance`.

`sources` turns a file into a `table.Table` of raw cells, `numbers` reads its numeric columns, and
`wide_form`, `long_form` and `classes` give the columns their meaning.
"""
