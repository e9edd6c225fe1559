"""A diagonal matrix with a dense block added for each group, and its Cholesky factor."""

from typing import NamedTuple

import numpy as np

from bounds.arrays import Floats, Indices
from bounds.groups import Groups
from bounds.jit import kernel, noalloc_kernel

PIVOT_FLOOR = 1e-14


class GroupBlocks(NamedTuple):
    """Only the lower triangle of a block counts."""

    start: Indices
    member: Indices
    offset: np.ndarray  # per group: where its square starts in `entries` and `factors`
    entries: Floats
    factors: Floats
    root: Floats  # per product: the inverse of its factor's diagonal entry


@kernel
def allocate_blocks(groups: Groups) -> GroupBlocks:
    offset = np.zeros(len(groups.start), np.int64)
    for g in range(len(groups.limit)):
        offset[g + 1] = offset[g] + np.int64(groups.start[g + 1] - groups.start[g]) ** 2
    entries, factors = np.zeros(offset[-1]), np.zeros(offset[-1])
    root = np.empty(len(groups.of_product))
    return GroupBlocks(groups.start, groups.member, offset, entries, factors, root)


@noalloc_kernel
def factor_blocks(diagonal: Floats, blocks: GroupBlocks) -> None:
    for j in range(len(diagonal)):
        blocks.root[j] = 1 / np.sqrt(diagonal[j])
    for g in range(len(blocks.start) - 1):
        members, at = blocks.member[blocks.start[g] : blocks.start[g + 1]], blocks.offset[g]
        for k in range(len(members)):
            line = blocks.factors[at + k * len(members) :]
            for other in range(k + 1):
                above = blocks.factors[at + other * len(members) :]
                whole = left = blocks.entries[at + k * len(members) + other]
                for q in range(other):
                    left -= line[q] * above[q]
                if other < k:
                    line[other] = left * blocks.root[members[other]]
                else:
                    pivot = diagonal[members[k]] + max(left, PIVOT_FLOOR * whole)
                    blocks.root[members[k]] = 1 / np.sqrt(pivot)


@noalloc_kernel
def solve_lower(blocks: GroupBlocks, side: Floats) -> None:
    for j in range(len(side)):
        side[j] *= blocks.root[j]
    for g in range(len(blocks.start) - 1):
        members = blocks.member[blocks.start[g] : blocks.start[g + 1]]
        for k in range(len(members)):
            line, total = blocks.factors[blocks.offset[g] + k * len(members) :], 0.0
            for other in range(k):
                total += line[other] * side[members[other]]
            side[members[k]] -= total * blocks.root[members[k]]


@noalloc_kernel
def solve_blocks(blocks: GroupBlocks, side: Floats) -> None:
    solve_lower(blocks, side)
    for g in range(len(blocks.start) - 1):
        members = blocks.member[blocks.start[g] : blocks.start[g + 1]]
        for k in range(len(members) - 1, 0, -1):
            line = blocks.factors[blocks.offset[g] + k * len(members) :]
            for other in range(k):
                side[members[other]] -= line[other] * side[members[k]] * blocks.root[members[k]]
    for j in range(len(side)):
        side[j] *= blocks.root[j]


@noalloc_kernel
def subtract_blocks(blocks: GroupBlocks, x: Floats, total: Floats) -> None:
    """total −= the blocks, without the diagonal, times x."""
    for g in range(len(blocks.start) - 1):
        members = blocks.member[blocks.start[g] : blocks.start[g + 1]]
        for k in range(len(members)):
            line = blocks.entries[blocks.offset[g] + k * len(members) :]
            for other in range(k + 1):
                total[members[k]] -= line[other] * x[members[other]]
                total[members[other]] -= line[other] * x[members[k]] if other < k else 0.0


@noalloc_kernel
def add_blocks(blocks: GroupBlocks, matrix: Floats) -> None:
    """To the lower triangle of a products × products matrix. Members are in rising order."""
    for g in range(len(blocks.start) - 1):
        members = blocks.member[blocks.start[g] : blocks.start[g + 1]]
        for k in range(len(members)):
            line = blocks.entries[blocks.offset[g] + k * len(members) :]
            for other in range(k + 1):
                matrix[members[k], members[other]] += line[other]
