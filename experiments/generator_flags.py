"""The generators' settings, as flags of `bnb-experiments generate`."""

GENERATOR_FLAGS = {
    **dict.fromkeys(
        ["products", "classes", "neighbours", "group_capacity", "items", "prices", "year"], int
    ),
    **dict.fromkeys(["no_purchase", "capacity", "taste_spread", "leave_share"], float),
}
