"""The stage that guesses nothing: from a stated model and the products to an instance.

`market` holds the products' and rivals' attributes, and `model` the rows of coefficients.
`model_file` reads and writes those rows. `utilities` works out what each coefficient multiplies,
`building` makes the instance, and `account` tells the user what was read.
"""
