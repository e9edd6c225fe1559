"""The user's model: an instance, its constraints, and what an assortment earns."""
