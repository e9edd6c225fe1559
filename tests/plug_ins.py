"""Plug-ins that tests name as module:name in other processes."""

import os
import time
from pathlib import Path

from bnb.engine import PseudoCost


class Slow(PseudoCost):
    """Leaves time to interrupt a search."""

    def scores(self, decision):
        print("a plug-in may print")
        time.sleep(0.05)
        return super().scores(decision)


class FailsBelowTheRoot(PseudoCost):
    def scores(self, decision):
        return super().scores(decision) if decision.node.depth == 0 else [1 / 0]


class Counted:
    """An observer that notes each finished search in the file COUNT_FILE."""

    def observe(self, event):
        if getattr(event, "open_nodes", None) == 0:
            time.sleep(0.3)
            with Path(os.environ["COUNT_FILE"]).open("a") as file:
                file.write(f"{event.incumbent}\n")


class Crashes:
    def observe(self, event):
        os._exit(9)


class Raises:
    def observe(self, event):
        raise RuntimeError("bad plug-in")


class Hidden:
    """A lazy rule that shows each of its rows only once an assortment breaks it."""

    def __init__(self, rows):
        self.rows, self.refused = rows, 0

    def violated(self, assortment):
        for row in self.rows:
            use = row.coefficients[assortment].sum()
            if (row.lower is not None and use < row.lower) or (
                row.upper is not None and use > row.upper
            ):
                self.refused += 1
                yield row


class Sleeps:
    def observe(self, event):
        time.sleep(0.1)
