"""Traces: writing them, reading them back, and showing them."""
