"""Writing a formulation for another solver, as `bnb export` does."""

from bnb.files.export import write_model

__all__ = ["write_model"]
