"""The progress log, in the style of a MIP solver."""

import math
from collections.abc import Iterator

from bnb.engine.records import OPEN, Event, IncumbentRecord, TurnRecord
from bnb.model.instance import Instance
from bnb.node.relaxators import CONIC
from bnb.solving.plan import SWITCHED_OFF, Plan
from bnb.solving.result import relative_gap
from bnb.support.text import by_reason, say

SECONDS_BETWEEN_LINES = 1.0
LINES_BETWEEN_HEADINGS = 25
LAYOUT = "{:1} {:>8} {:>8} {:>5} {:>13} {:>13} {:>8} {:>8}  {}"


class ProgressLog:
    """An observer that prints a line a second, and one marked * for each new incumbent."""

    def __init__(self, solved: int, open_nodes: int) -> None:
        self._lines, self._printed_at = 0, -math.inf
        self._solved, self._open = solved, open_nodes
        self._leader: str | None = None

    def observe(self, event: Event) -> None:
        if isinstance(event, IncumbentRecord):
            self._print("*", "", event.value, event, event.source)
        elif event.outcome != OPEN:
            self._solved, self._open = event.solved_nodes, event.open_nodes
            due = event.time - self._printed_at >= SECONDS_BETWEEN_LINES
            if due or event.parent is None or event.open_nodes == 0:
                note = f"{event.outcome} ({event.tree})" if event.tree else event.outcome
                self._print("", event.depth, event.incumbent, event, note)

    def observe_turn(self, record: TurnRecord) -> None:
        if self._leader not in (None, record.leader):
            say(LAYOUT.format(*[""] * 7, f"{record.time:.2f}s", f"{record.leader} leads"))
        self._leader = record.leader

    def _print(
        self, mark: str, depth: int | str, incumbent: float, event: Event, note: str
    ) -> None:
        if self._lines % LINES_BETWEEN_HEADINGS == 0:
            names = "nodes", "open", "depth", "incumbent", "bound", "gap", "time", ""
            say(LAYOUT.format("", *names).rstrip())
        gap = relative_gap(event.global_bound, incumbent)
        values = [
            f"{each:.8g}" if math.isfinite(each) else "-"
            for each in (incumbent, event.global_bound)
        ]
        values += [f"{gap:.3%}" if gap < 10 else "-", f"{event.time:.2f}s"]
        line = LAYOUT.format(mark, self._solved, self._open, depth, *values, note)
        say(line)
        self._lines, self._printed_at = self._lines + 1, event.time


def opening(instance: Instance, plan: Plan) -> Iterator[str]:
    """Yield the first lines of the log, which say in plain words what is solved and how."""
    products, classes = len(instance.products), len(instance.classes)
    yield f"Choosing among {products:,} products for {classes:,} customer classes."
    *others, last = plan.branching
    bounds = f"the {', '.join(others)} and {last} bounds race" if others else f"on the {last} bound"
    solver = f", with {plan.solver} as solver" if CONIC in plan.branching else ""
    yield f"Branch and bound{solver}: {bounds}."
    # The user knows of a switch, but not of what another option has ruled out.
    unasked = {step: why for step, why in plan.left_out.items() if why != SWITCHED_OFF}
    left_out = f"Left out: {'; '.join(by_reason(unasked))}. " if unasked else ""
    yield f"{left_out}--explain lists every step."
