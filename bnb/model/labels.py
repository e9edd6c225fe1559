"""The labels of pandas objects: they give names, and must agree with each other."""

from typing import Any

from bnb.support.errors import InputError


def _labels(values: Any, axis: str) -> list[str] | None:
    """None for a plain array, and for pandas' own numbering."""
    labels = getattr(values, axis, None) if hasattr(values, "iloc") else None
    if labels is None or list(labels) == list(range(len(labels))):
        return None
    return [str(label) for label in labels]


def _agreed(what: str, sources: dict[str, tuple[Any, str]]) -> list[str] | None:
    found = {key: labels for key, source in sources.items() if (labels := _labels(*source))}
    first = next(iter(found), "")
    for key, labels in found.items():
        if labels != found[first]:
            raise InputError(f"{key}: its {what} are not those of {first}, in the same order")
    return found.get(first)


def names_of(preference: Any, revenue: Any, no_purchase: Any, weight: Any) -> tuple[Any, Any]:
    """The names of the products and of the classes, each None if nothing is labelled."""
    by_product = {"preference": (preference, "columns"), "revenue": (revenue, "index")}
    by_class = {"preference": (preference, "index"), "no_purchase": (no_purchase, "index")}
    by_class["class_weight"] = weight, "index"
    if hasattr(revenue, "columns"):
        by_product["revenue"], by_class["revenue"] = (revenue, "columns"), (revenue, "index")
    return _agreed("products", by_product), _agreed("classes", by_class)
