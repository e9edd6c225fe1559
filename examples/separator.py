"""A separator: RLT cuts, which multiply a limit on the shelf by the y of each class."""

from collections.abc import Iterator

import numpy as np

import bnb
from bnb.plugins import Model, NotNegative, Point
from experiments.generators import uniform


class ShelfTimesY:
    """Multiplying a constraint a·x ≤ b by a class's y gives a·z ≤ b y.

    A class has a z only for the products that it may buy. Leaving out the others is valid if no
    coefficient is negative.
    """

    def separate(self, model: Model, point: Point) -> Iterator[NotNegative]:
        for a, b in zip(*model.subproblem.dense_rows, strict=True):
            if np.all(a >= 0):
                room = b * model.y - model.sum_by_block(a[model.blocks.product], model.z)
                yield room[room.at(point) < 0] >= 0


if __name__ == "__main__":
    for separators in ([], [ShelfTimesY()], ["polymatroid"]):
        steps = bnb.Steps.plain(separators=separators)
        result = bnb.solve(uniform(30, 5, 2, 5), "milp-mc", "highs", steps=steps)
        print(f"{result.status} {result.revenue:.4f} in {result.nodes} nodes")
