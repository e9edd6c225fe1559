"""A model that is being guessed, with what is doubtful or unclear about it.

A reading has three outcomes. The file says what it means; or one reading is taken and a *doubt*
names the other; or no reading is safe, and a *stop* says why. Stops are collected and not raised,
so that `bnb model` can still write all that was understood.
"""

from dataclasses import dataclass, field
from typing import NamedTuple

from bnb.files.conjoint.strict.model import Model, Row

# Why a part of the file is set aside.
LABEL, TITLE, ERRORS = "a label", "a title or a remark", "errors"
LEFT_OUT = "left out by --rename"


class Aside(NamedTuple):
    """A row or column that has no part in the model."""

    what: str
    name: str
    why: str


@dataclass
class Draft(Model):
    """A row's term is "" until some step has found one.

    `stops` maps each cause to the rows that it concerns. `faults` says, by a row's name, why the
    row lacks a number; that counts only if the row is used. `covariates` are the names that may
    belong to the model of class membership.
    """

    aside: list[Aside] = field(default_factory=list)
    stops: dict[str, tuple[Row, ...]] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    covariates: set[str] = field(default_factory=set)

    def doubt(self, sentence: str, *rows: Row) -> None:
        """Record the reading that was taken and the other one. A lone row also gets the remark."""
        self.doubts.append(sentence)
        if len(rows) == 1:
            rows[0].remark = sentence

    def stop(self, cause: str, *rows: Row) -> None:
        """Record why the draft cannot be solved until the user has settled these rows."""
        self.stops.setdefault(cause, rows)

    @property
    def leftovers(self) -> list[Row]:
        """The rows that have no term yet."""
        return [row for row in self.rows if not row.term]
