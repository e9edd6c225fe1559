"""A fitted model as it was read, for the user to check before it is solved."""

from dataclasses import asdict, dataclass, field
from typing import Any

from bnb.support.text import printable, text_table

MOST_ROWS = 80


@dataclass(frozen=True)
class Coefficient:
    """One name of the file. The numbers are None where the file has none.

    Args:
        name, meaning: as in the file; and what it multiplies, or what else it is.
        low, mean, high: its range over the classes, and its mean by their weights.
        deviation, distribution: if it is random. The numbers of a log-normal are the logarithm's.
    """

    name: str
    meaning: str
    low: float | None
    mean: float | None
    high: float | None
    deviation: float | None = None
    distribution: str | None = None


@dataclass(frozen=True)
class FittedModel:
    """What `from_coefficients` or `from_model` made of a file. `str` gives it as a table.

    Args:
        warnings: what had to be assumed.
        layout, classes: how the file is laid out, and how many classes it has before any draws.
        utility: the formula, or "matched" for the sum of all terms.
        coefficients: in the file's order.
        set_aside: every other row, column and sheet, with what it was taken for.
        doubts: a sentence for each place where the file could well mean something else. The
            proof of optimality holds only for the reading that was taken.
    """

    warnings: tuple[str, ...]
    layout: str
    classes: int
    utility: str
    coefficients: tuple[Coefficient, ...]
    set_aside: dict[str, str]
    doubts: list[str] = field(default_factory=list)

    def to_json(self) -> dict[str, Any]:
        """Return the fields as plain lists and dictionaries."""
        content = asdict(self)
        return content | {key: list(content[key]) for key in ("warnings", "coefficients")}

    def __str__(self) -> str:
        count = f"{self.classes:,} class{'es' * (self.classes > 1)}"
        above = [f"Doubt: {each}" for each in self.doubts]
        above += [f"Warning: {each}" for each in self.warnings]
        above += [f"Model: {self.layout}; {count}; utility = {self.utility}"]
        rows = [[each.name, each.meaning, _value(each)] for each in self.coefficients[:MOST_ROWS]]
        if more := len(self.coefficients) - len(rows):
            rows.append([f"and {more:,} more", "see --json", ""])
        below = [f"Set aside as {why}: {_few(self.set_aside, why)}" for why in _reasons(self)]
        table = text_table(["coefficient", "multiplies", "value"], rows)
        return "\n".join([*map(printable, above), table, *map(printable, below)])


def _value(each: Coefficient) -> str:
    if each.mean is None:
        return "-"
    spread = "" if each.low == each.high else f" ({each.low:.4g} to {each.high:.4g})"
    drawn = f", {each.distribution} with sd {each.deviation:.4g}" if each.distribution else ""
    return f"{each.mean:.4g}{spread}{drawn}"


def _reasons(model: FittedModel) -> list[str]:
    return list(dict.fromkeys(model.set_aside.values()))


def _few(set_aside: dict[str, str], why: str, most: int = 12) -> str:
    own = [what for what, reason in set_aside.items() if reason == why]
    return ", ".join(own[:most]) + f" and {len(own) - most:,} more" * (len(own) > most)
