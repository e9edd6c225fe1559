"""What the first line of a trace says it is."""

FORMAT, VERSION = "assortment-bnb trace", 1
