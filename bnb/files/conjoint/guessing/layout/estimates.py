"""A row for each coefficient, from the sets of numbers that are the classes and their spread."""

import math
import re
from collections.abc import Sequence

import numpy as np

from bnb.files.conjoint.guessing import words
from bnb.files.conjoint.guessing.draft import Aside, Draft
from bnb.files.conjoint.guessing.layout.figures import MOST_COMPARED
from bnb.files.conjoint.guessing.layout.grid import Grid
from bnb.files.conjoint.guessing.layout.sets import OTHER, Sets
from bnb.files.conjoint.guessing.lexicon import Lexicon, special
from bnb.files.conjoint.strict.model import CLASS_CONSTANT, WEIGHT, Row
from bnb.files.reading.headings import listed
from bnb.files.reading.table import is_unheaded

_IS_BLANK = re.compile(r"empty$|'(NA|N/A|[-–—.])' is not")  # of a cell's fault
_HAS_A_SIZE = re.compile(r"(?i)\d ?%|\bn ?[=:] ?\d|\((\d\d+|\d*[.,]\d+)\)")  # of a class's name


def take_estimates(draft: Draft, grid: Grid, lexicon: Lexicon, named: Sequence[str]) -> None:
    """Give the draft its classes and rows. `named` are the sets that `--estimates` picks."""
    sets = Sets(grid, lexicon, draft)
    chosen = list(dict.fromkeys(map(sets.place_of, named))) or sets.choose()
    labels, spread = [grid.sets[k] for k in chosen], sets.spread(chosen)
    is_plain = len(chosen) == 1 and (words.is_estimate(labels[0]) or is_unheaded(labels[0]))
    draft.layout, draft.classes = grid.layout, ["all"] if is_plain else labels
    for fault in (each for (_, k), each in grid.faults.items() if k == spread):
        if not _IS_BLANK.search(fault):
            draft.stop(fault)
    means = grid.values[:, chosen]
    spreads = (
        np.zeros_like(means) if spread is None else abs(np.nan_to_num(grid.values[:, [spread]]))
    )
    for at, (name, values, deviations) in enumerate(zip(grid.names, means, spreads, strict=True)):
        gaps = [k for k, value in zip(chosen, values.tolist(), strict=True) if math.isnan(value)]
        faults = [
            grid.faults.get((at, k), f"{draft.source}, {name!r}: the cell is empty") for k in gaps
        ]
        is_blank = all(map(_IS_BLANK.search, faults))
        if name == CLASS_CONSTANT and len(gaps) == 1 and is_blank:  # the base class has none
            values = np.nan_to_num(values)
        elif named and len(gaps) == len(chosen) and is_blank and np.isfinite(grid.values[at]).any():
            draft.aside.append(Aside("coefficient", name, "another model's"))
            if len(chosen) > 1:
                draft.doubt(
                    f"{name!r} is in none of {listed(labels)}, and was ignored; "
                    "if it holds for every class, copy it to each."
                )
            continue
        elif named and len(chosen) == 1 and lexicon.is_weight(name):
            values = np.ones(1)
        elif faults:
            draft.faults[name] = faults[0]
        draft.rows.append(Row("", values, deviations, name, grid.distributions.get(name, 0)))
    others = sorted(set(range(len(grid.sets))).difference(chosen, [spread]))
    draft.aside += (aside := [Aside(sets.kind, grid.sets[k], sets.why_not(k)) for k in others])
    lost = [each.name for each in aside if each.why == OTHER or sets.kind == "row"]
    if lost and not named:
        draft.notes.append(f"These {sets.kind}s of numbers were left out: {listed(lost)}.")
    keywords = map(special, map(lexicon.said, grid.names))
    is_unweighted = len(chosen) > 1 and sets.weights is None and CLASS_CONSTANT not in keywords
    if is_unweighted and not _weigh(draft):
        equal = f"{listed(labels, 5)} were read as classes of equal size"
        if sets.is_a_report and sets.kind == "column":
            draft.doubt(
                f"{equal}. A latent class model also has the classes' shares; "
                "give them in a row 'share'."
            )
        elif any(map(_HAS_A_SIZE.search, labels)):
            draft.doubt(f"{equal}. If the names hold their sizes, give those as 'class_weight'.")
        elif not (named or sets.are_plainly_classes(chosen)):
            draft.notes.append(f"{equal}; if one of them is the model, give --estimates NAME.")


def _weigh(draft: Draft) -> bool:
    """Add a row of weights if the classes' names have them, and return whether they do."""
    counts, shares = r"(?i)\bn ?= ?(\d[\d,. ]*)", (r"(\d+(?:[.,]\d+)?) ?%", r"(?<!\w)(0?[.,]\d+)")
    for pattern in (*shares, counts):
        texts = [re.findall(pattern, each)[:1] for each in draft.classes[:MOST_COMPARED]]
        marks = (r"\D", "") if pattern == counts else (",", ".")
        sizes = np.array([float(re.sub(*marks, each[0])) for each in texts if each])
        if len(sizes) == len(draft.classes) and (words.is_whole(sizes) or pattern == counts):
            draft.rows.append(Row("", sizes / (sizes.sum() or 1), 0 * sizes, WEIGHT))
            draft.notes.append("The class weights were taken from the classes' names.")
            return True
    return False
