"""How much the bound has dropped, per unit of distance, for each branch tried so far."""

from collections.abc import Iterable

from bnb.engine.nodes import Origin
from bnb.engine.problem import Candidate

# kind, item, side, sum of drops per distance, count
Entry = tuple[str, int, int, float, int]

SHORTEST_DISTANCE = 1e-6
_ANY_ITEM = -1


class PseudoCosts:
    """What branches have done so far, starting from the `entries` of another search."""

    def __init__(self, entries: Iterable[Entry] = ()) -> None:
        self._totals: dict[tuple[str, int, int], tuple[float, int]] = {}
        self.merge(entries)

    def __copy__(self) -> "PseudoCosts":
        twin = PseudoCosts()
        twin._totals = self._totals.copy()
        return twin

    def learn(self, origin: Origin, drop: float) -> None:
        """Note the `drop` of the bound in the child with this `origin`."""
        rate = drop / max(origin.distance, SHORTEST_DISTANCE)
        self.merge([(origin.kind, origin.item, origin.side, rate, 1)])

    def merge(self, entries: Iterable[Entry]) -> None:
        """Add the `entries` of another search."""
        for kind, item, side, total, count in entries:
            for key in ((kind, item, side), (kind, _ANY_ITEM, side)):
                old_total, old_count = self._totals.get(key, (0.0, 0))
                self._totals[key] = old_total + total, old_count + count

    def entries(self, since: "PseudoCosts | None" = None) -> list[Entry]:
        """All that was learnt, or what was learnt after the copy `since` was made."""
        before = since._totals if since else {}
        if before == self._totals:
            return []
        return [
            (*key, total - old[0], count - old[1])
            for key, (total, count) in self._totals.items()
            if key[1] != _ANY_ITEM and count > (old := before.get(key, (0.0, 0)))[1]
        ]

    def observations(self, candidate: Candidate) -> int:
        """How often the candidate's least-tried child has been seen."""
        return min(
            self._totals.get((candidate.kind, candidate.item, side), (0.0, 0))[1]
            for side in range(len(candidate.distances))
        )

    def drops(self, candidate: Candidate) -> list[float] | None:
        """The expected drop in each child, or None if no candidate of this kind was tried.

        A branch that was never tried is expected to do as the others of its kind have.
        """
        drops = []
        for side, distance in enumerate(candidate.distances):
            known = self._totals.get((candidate.kind, candidate.item, side))
            known = known or self._totals.get((candidate.kind, _ANY_ITEM, side))
            if known is None:
                return None
            drops.append(known[0] / known[1] * max(distance, SHORTEST_DISTANCE))
        return drops
