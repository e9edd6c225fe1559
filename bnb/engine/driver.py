"""A driver holds the searches of a solve, and says which of them works next."""

from collections.abc import Callable, Sequence

from bnb.engine.outcome import Outcome
from bnb.engine.search import Search


class Driver:
    """The driver of a single search, which always has the turn. `Race` drives several."""

    def __init__(self, searches: Sequence[Search]) -> None:
        self.searches = {search.tree.name: search for search in searches}
        self.shared = searches[0].shared
        # The search that has the turn, and the one that is expected to finish first.
        self.running = self.leader = searches[0]

    def next_search(self) -> Search:
        """Return the search that should take the next node. Some tree must have one waiting."""
        return self.running

    def step(self) -> None:
        """Work on one node."""
        self.next_search().step()

    def run(self, advance: Callable[[], None] | None = None) -> Outcome:
        """Search until the gap closes or a limit is reached. `advance` replaces `step`."""
        return self.running.run(advance or self.step)
