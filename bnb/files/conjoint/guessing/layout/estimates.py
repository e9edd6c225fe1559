"""The coefficients of each class, and their spread, from the sets that are chosen."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from bnb.files.conjoint.guessing import words
from bnb.files.conjoint.guessing.layout.figures import MOST_COMPARED, is_whole
from bnb.files.conjoint.guessing.layout.grid import Aside, Grid
from bnb.files.conjoint.guessing.layout.sets import OTHER, Sets
from bnb.files.conjoint.guessing.lexicon import CLASS_CONSTANT, WEIGHT, Lexicon
from bnb.files.reading.headings import listed
from bnb.files.reading.table import is_unheaded
from bnb.support.errors import InputError

_IS_BLANK = re.compile(r"empty$|'(NA|N/A|[-–—.])' is not")  # of a cell's fault


@dataclass
class Estimates:
    """By name, each with a value for each class."""

    source: str
    layout: str
    classes: list[str]
    aside: list[Aside]
    log_signs: dict[str, int]
    means: dict[str, np.ndarray] = field(default_factory=dict)
    deviations: dict[str, np.ndarray] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)  # they count only if the name is used
    notes: list[str] = field(default_factory=list)


def estimates_of(grid: Grid, lexicon: Lexicon, named: Sequence[str]) -> Estimates:
    """`named` are the sets that the user takes for the estimates."""
    sets = Sets(grid, lexicon)
    chosen = list(dict.fromkeys(map(sets.place_of, named))) or sets.choose()
    labels = [grid.sets[k] for k in chosen]
    is_plain = len(chosen) == 1 and (words.is_estimate(labels[0]) or is_unheaded(labels[0]))
    classes = ["all"] if is_plain else labels
    found = Estimates(grid.source, grid.layout, classes, list(grid.aside), grid.distributions)
    for row, name in enumerate(grid.names):
        _take(found, grid, row, chosen, is_picked=bool(named))
        if named and len(chosen) == 1 and lexicon.is_weight(name) and name in found.means:
            found.means[name] = np.ones(1)
    if (spread := sets.spread(chosen, found.notes)) is not None:
        for fault in (each for (_, k), each in grid.faults.items() if k == spread):
            if not _IS_BLANK.search(fault):
                raise InputError(fault)
        values = np.nan_to_num(grid.values[:, [spread]])
        found.deviations = dict(zip(grid.names, values, strict=True))
    others = sorted(set(range(len(grid.sets))).difference(chosen, [spread]))
    found.aside += (aside := [Aside(sets.kind, grid.sets[k], sets.why_not(k)) for k in others])
    lost = [each.name for each in aside if each.why == OTHER or sets.kind == "row"]
    if lost and not named:
        found.notes.append(f"These {sets.kind}s of numbers were left out: {listed(lost)}.")
    if len(chosen) > 1 and sets.weights is None and CLASS_CONSTANT not in found.means:
        _weigh(found, is_sure=bool(named) or sets.are_plainly_classes(chosen))
    return found


def _take(found: Estimates, grid: Grid, row: int, chosen: list[int], is_picked: bool) -> None:
    name, values = grid.names[row], grid.values[row, chosen]
    gaps = [chosen[k] for k in np.flatnonzero(np.isnan(values))]
    faults = [
        grid.faults.get((row, k), f"{grid.source}, {name!r}: the cell is empty") for k in gaps
    ]
    is_blank = all(map(_IS_BLANK.search, faults))
    if is_picked and len(gaps) == len(chosen) and is_blank and np.isfinite(grid.values[row]).any():
        return found.aside.append(Aside("coefficient", name, "another model's"))
    if name == CLASS_CONSTANT and len(gaps) == 1 and is_blank:  # the base class
        values, faults = np.nan_to_num(values), []
    found.means[name] = values
    if faults:
        found.faults[name] = faults[0] + f"; --rename '{name}=' leaves it out" * is_blank


def _weigh(found: Estimates, is_sure: bool) -> None:
    """Shares can stand in the headings. With none, the classes may be something else."""
    counts, shares = r"(?i)\bn ?= ?(\d[\d,. ]*)", (r"(\d+(?:[.,]\d+)?) ?%", r"(?<!\w)(0?[.,]\d+)")
    for pattern in (*shares, counts):
        texts = [re.findall(pattern, each)[:1] for each in found.classes[:MOST_COMPARED]]
        marks = (r"\D", "") if pattern == counts else (",", ".")
        sizes = np.array([float(re.sub(*marks, each[0])) for each in texts if each])
        if len(sizes) == len(found.classes) and (is_whole(sizes) or pattern == counts):
            found.means[WEIGHT] = sizes / (sizes.sum() or 1)
            return found.notes.append("The class weights were taken from the classes' names.")
    if not is_sure:
        found.notes.append(
            f"{listed(found.classes, 5)} were read as classes of equal size; "
            "if one of them is the model, give --estimates NAME."
        )
