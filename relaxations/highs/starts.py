"""Warm starts: the basis and the tight cuts that a node hands down to its children.

A child's program may have fewer products than its parent's, and other coefficients. So columns,
rows and cones have keys in the instance's own numbering, by which a basis is carried over. A wrong
match only costs iterations.
"""

from collections import OrderedDict
from typing import NamedTuple

import numpy as np

from bounds.arrays import Flags
from relaxations import tuning
from relaxations.algebra import Affine
from relaxations.highs.linear_program import Basis, LinearProgram
from relaxations.tangents import Tangents


class Keys(NamedTuple):
    """A number for each column, each row that is no tangent, and each cone of a linear program."""

    columns: np.ndarray
    rows: np.ndarray
    cones: np.ndarray
    scales: np.ndarray  # of each cone's w, by which its tangents' slopes differ between programs


def keys_of(linear: LinearProgram) -> Keys:
    """Return the keys of the program that is loaded.

    A column's key packs, from the high bits to the low ones: its class, its slice (4 bits), its
    product (24 bits) and its kind of variable (3 bits, with 0 for x and 5 for z).
    """
    program, model = linear.program, linear.program.model
    node, columns = model.subproblem, model.columns
    slice_number = np.arange(len(model.is_slice)) - model.blocks.first_block[model.class_of_block]
    block = (1 + node.classes[model.class_of_block].astype(np.int64)) * 16 + slice_number
    copy = (block[model.block_of_copy] << 24) + 1 + node.products[model.blocks.product]
    keys = np.zeros(program.width + 1, np.int64)  # the last entry takes the weights that are 1
    parts = {"weight": block << 24, "copy": copy, "y": block << 24, "w": block << 24, "z": copy}
    for kind, (symbol, own) in enumerate(parts.items(), 1):
        keys[columns[symbol]] = own * 8 + kind
    keys[columns["x"]] = 8 * (1 + node.products.astype(np.int64))
    keys, scales = keys[:-1], np.zeros(program.width)
    every_row = Affine.stack([program.inequalities, program.equations], program.width)
    # The instance's constraints and the separators' cuts have numbers, which give negative keys.
    is_cut = np.zeros(len(every_row), bool)
    is_cut[program.priced_rows - len(model.cut_numbers) : program.priced_rows] = True
    rows = np.empty(len(every_row), np.int64)
    rows[~is_cut], rows[is_cut] = _row_keys(every_row[~is_cut], keys), -(2**40) - model.cut_numbers
    rows[: len(node.row_numbers)] = -1 - node.row_numbers.astype(np.int64)
    rows = np.append(rows[linear.inequalities], rows[len(program.inequalities) :])
    scales[columns["w"]] = model.blocks.scale
    scales = abs(program.cones.second.matrix) @ scales
    return Keys(keys, rows, _row_keys(program.cones.first, keys), np.where(scales, scales, 1.0))


def _row_keys(rows: Affine, column_keys: np.ndarray) -> np.ndarray:
    """Return a key for each row, which stays the same when other products are fixed.

    A row with one z, such as a McCormick row, is anchored at that column. Any other row is anchored
    at its last column that is no z. The low 6 bits number the rows that have the same anchor.
    """
    count, keys = len(rows), column_keys[rows.matrix.indices]
    row = np.repeat(np.arange(count), np.diff(rows.matrix.indptr))
    is_z = keys % 8 == 5
    has_one_z = np.bincount(row, is_z, count) == 1
    anchors = np.zeros(count, np.int64)
    np.maximum.at(anchors, row, np.where(is_z == has_one_z[row], keys, 0))
    order = np.argsort(anchors, kind="stable")
    turns = np.empty(count, np.int64)
    turns[order] = np.arange(count) - np.searchsorted(anchors[order], anchors[order])
    return anchors * 64 + turns % 64


class Start(NamedTuple):
    """A basis with one bit for each status, and the cuts that are tight in it."""

    keys: Keys
    bits: tuple[np.ndarray, ...]
    cuts: Tangents

    @classmethod
    def of(cls, basis: Basis, keys: Keys, cuts: Tangents) -> "Start":
        """Return the start that a `basis` of a program with these `keys` and `cuts` gives."""
        flags = basis.columns, basis.at_upper, basis.rows[: len(keys.rows)]
        return cls(keys, tuple(map(np.packbits, flags)), cuts.taken(~basis.rows[len(keys.rows) :]))

    def for_program(self, keys: Keys) -> tuple[Basis, Tangents]:
        """Return the basis, whose last rows are the cuts, and the cuts in another's numbering."""
        sizes = len(self.keys.columns), len(self.keys.columns), len(self.keys.rows)
        columns, at_upper, rows = (
            np.unpackbits(bits, count=size).astype(bool)
            for bits, size in zip(self.bits, sizes, strict=True)
        )
        cuts = self.cuts
        if keys is not self.keys:
            columns, at_upper = (
                np.isin(keys.columns, self.keys.columns[flags]) for flags in (columns, at_upper)
            )
            rows = ~np.isin(keys.rows, self.keys.rows[~rows])
            is_kept, cone = _positions(self.keys.cones[cuts.cone], keys.cones)
            slope = (cuts.slope / self.keys.scales[cuts.cone])[is_kept] * keys.scales[cone]
            cuts = Tangents(cone, slope)
        return Basis(columns, at_upper, np.append(rows, np.zeros(len(cuts.cone), bool))), cuts


def _positions(wanted: np.ndarray, keys: np.ndarray) -> tuple[Flags, np.ndarray]:
    """Return which of the `wanted` keys are among the `keys`, and where those are."""
    is_there, order = np.isin(wanted, keys), np.argsort(keys)
    return is_there, order[np.searchsorted(keys, wanted[is_there], sorter=order)]


class Starts:
    """The newest starts, within a limit on memory. An open node holds only a ticket to its own."""

    def __init__(self) -> None:
        self._starts: OrderedDict[object, tuple[Start, int]] = OrderedDict()
        self._bytes = 0
        self._last_keys: Keys | None = None

    def add(self, start: Start) -> object:
        """Keep the `start`, forget the oldest if need be, and return the ticket."""
        # Under static bounds, one node after another shares the same keys.
        arrays = *start.bits, *start.cuts, *(() if start.keys is self._last_keys else start.keys)
        self._last_keys = start.keys
        ticket, size = object(), sum(each.nbytes + 150 for each in arrays)
        self._starts[ticket], self._bytes = (start, size), self._bytes + size
        while self._bytes > tuning.MOST_BASIS_BYTES:
            self._bytes -= self._starts.popitem(last=False)[1][1]
        return ticket

    def get(self, ticket: object) -> Start | None:
        """Return the start, unless it was forgotten or belongs to another process."""
        return self._starts[ticket][0] if ticket in self._starts else None
