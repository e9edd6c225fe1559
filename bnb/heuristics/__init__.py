"""Primal heuristics: constructions and local search. They only propose."""
