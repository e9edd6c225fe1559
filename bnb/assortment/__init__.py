"""The assortment problem: the instance, its files, heuristics, and what one node does."""
