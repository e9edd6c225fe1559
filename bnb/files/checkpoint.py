"""The checkpoint file: JSON with the instance, the options and the search, under a checksum."""

import hashlib
import json
import math
import os
import time
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass
from typing import Any

from bnb.engine.nodes import Node, Origin
from bnb.engine.pseudo_costs import Entry, PseudoCosts
from bnb.engine.records import OPEN, Event, NodeRecord
from bnb.engine.shared import SharedState, Snapshot
from bnb.engine.tree import TreeProgress
from bnb.files import json_form
from bnb.files.stored_states import StateReader, StateWriter
from bnb.model.instance import Instance
from bnb.node.lazy_rows import LazyRow
from bnb.support import disk
from bnb.support.errors import InputError

FORMAT, VERSION = "assortment-bnb checkpoint", 4
OPENING_BYTES = 200  # the format is named within these
MOST_BYTES = 64 * 2**30
# However short the interval, saving a large tree takes at most this share of the time.
MOST_SHARE_OF_TIME = 0.5


@dataclass(frozen=True)
class Saved:
    instance: Instance
    options: dict[str, Any]  # as `Options.to_json` gives them
    snapshot: Snapshot
    version: int


class Checkpointer:
    """An observer that saves the search at intervals."""

    def __init__(
        self,
        path: disk.PathLike,
        interval: float,
        instance: Instance,
        options: dict[str, Any],
        shared: SharedState,
    ) -> None:
        self._path, self._interval, self._shared = path, interval, shared
        self._problem = _text({"instance": json_form.to_json(instance), "options": options})
        self._due = 0.0

    def observe(self, event: Event) -> None:
        ending = isinstance(event, NodeRecord) and event.outcome == OPEN
        if not ending and time.monotonic() >= self._due:
            self.try_to_save()

    def try_to_save(self) -> None:
        """The search and its answer are worth more than one save. The old file stays whole."""
        try:
            self.save()
        except InputError as error:
            self._due = time.monotonic() + min(max(self._interval, 1.0), 10.0)
            warnings.warn(f"the checkpoint was not saved: {error}", stacklevel=1)

    def save(self) -> None:
        started = time.monotonic()
        search = _text(_snapshot_json(self._shared.snapshot(), self._shared.bound))
        head = _text({"format": FORMAT, "version": VERSION, "sha256": _sum(self._problem, search)})
        disk.write_text(self._path, f'{head[:-1]},"problem":{self._problem},"search":{search}}}\n')
        took = time.monotonic() - started
        self._due = started + max(self._interval, took / MOST_SHARE_OF_TIME)


def check_replaceable(path: disk.PathLike) -> None:
    """A slip of the hand must not replace a user's other file."""
    if os.path.isfile(path):
        with suppress(OSError), open(path, "rb") as file:
            if (opening := file.read(OPENING_BYTES)) and not _is_checkpoint(opening):
                raise InputError(f"{path}: it exists and is not a checkpoint; choose another name")


def _is_checkpoint(content: bytes) -> bool:
    return FORMAT.encode() in content[:OPENING_BYTES]


def _text(content: Any) -> str:
    return json.dumps(content, separators=(",", ":"), sort_keys=True)


def _sum(problem: str, search: str) -> str:
    return hashlib.sha256((problem + search).encode()).hexdigest()


def _number(value: float) -> float | str:
    return float(value) if math.isfinite(value) else str(float(value))


def _snapshot_json(snapshot: Snapshot, bound: float) -> dict[str, Any]:
    states = StateWriter()
    nodes = [
        [n.id, n.parent, n.depth, _number(n.bound), states.add(n.state), n.branch, n.origin, n.tree]
        for n in snapshot.open_nodes
    ]
    return {
        "bound": _number(bound),
        "revenue": _number(snapshot.value),
        "assortment": snapshot.solution,
        "discarded": _number(snapshot.discarded),
        "next_id": snapshot.next_id,
        "nodes": snapshot.solved,
        "seconds": snapshot.seconds,
        "counts": snapshot.counts,
        "work": snapshot.work,
        "memory": {key: _number(value) for key, value in snapshot.memory.items()},
        "trees": snapshot.race
        and {name: _tree_json(*each) for name, each in snapshot.race.items()},
        "pseudo_costs": snapshot.pseudo_costs,
        "runners_up": [solution for _, solution in snapshot.runners_up],
        "lazy_rows": snapshot.learnt,
        "open_nodes": nodes,
        "arrays": states.arrays,
    }


def load(path: disk.PathLike) -> Saved:
    content = disk.read_bytes(path, MOST_BYTES)
    if not _is_checkpoint(content):
        raise InputError(f"{path}: this is not a checkpoint")
    try:
        saved = disk.parse_json(content.decode())
        version = saved["version"]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"{path}: the checkpoint is damaged: it is cut short or garbled") from None
    try:
        disk.check_version(version, VERSION, "the checkpoint")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    if saved.get("sha256") != _sum(_text(saved.get("problem")), _text(saved.get("search"))):
        raise InputError(f"{path}: the checkpoint is damaged: its checksum does not match")
    try:
        instance = json_form.from_json(saved["problem"]["instance"])
        snapshot = _snapshot(saved["search"], instance)
        return Saved(instance, saved["problem"]["options"], snapshot, version)
    except (ValueError, LookupError, TypeError) as error:
        raise InputError(f"{path}: the checkpoint is damaged: {error}") from None


def _snapshot(search: dict[str, Any], instance: Instance) -> Snapshot:
    states = StateReader(search["arrays"], instance)
    nodes = [
        Node(
            number,
            parent,
            depth,
            float(bound),
            states.get(state),
            branch,
            made and Origin(*made),
            *tree,
        )
        for number, parent, depth, bound, state, branch, made, *tree in search["open_nodes"]
    ]
    trees = _trees(search, nodes)
    assortment = None if search["assortment"] is None else tuple(search["assortment"])
    runners_up = list(map(tuple, search.get("runners_up", ())))
    if not all(
        instance.is_feasible(each) for each in [assortment, *runners_up] if each is not None
    ):
        raise ValueError("its assortment is infeasible")
    lazy_rows = [
        LazyRow.checked(row, len(instance.products)) for row in search.get("lazy_rows", ())
    ]
    return Snapshot(
        nodes,
        search["next_id"],
        -math.inf if assortment is None else instance.expected_revenue(assortment),
        assortment,
        float(search["discarded"]),
        search["nodes"],
        search["seconds"],
        [tuple(entry) for entry in search["pseudo_costs"]],
        [(instance.expected_revenue(each), each) for each in runners_up],
        lazy_rows,
        {name: int(count) for name, count in dict(search.get("counts", {})).items()},
        float(search.get("work", 0.0)),
        {key: float(value) for key, value in dict(search.get("memory", {})).items()},
        trees,
    )


def _tree_json(progress: TreeProgress, pseudo_costs: Sequence[Entry]) -> dict[str, Any]:
    work_left = _number(progress.work_left)
    return {**asdict(progress), "work_left": work_left, "pseudo_costs": pseudo_costs}


def _trees(
    search: dict[str, Any], nodes: list[Node]
) -> dict[str, tuple[TreeProgress, list[Entry]]] | None:
    """Return the stored trees of a race, or None, and make the `nodes` fit them."""
    stored = _version_3_trees(search["race"]) if search.get("race") else search.get("trees")
    if not stored:
        # In version 2, the native solver kept to one bound, which each node's state names.
        bound = search["open_nodes"][0][4].get("bound") if nodes else None
        for node in nodes:
            node.tree = bound
        return None
    tops: dict[str | None, float] = {}
    for node in nodes:
        tops[node.tree] = max(tops.get(node.tree, -math.inf), node.bound)
    if not tops.keys() <= stored.keys():
        raise ValueError("the race's trees are not those of its nodes")
    # The race's bound came from a tree that has no nodes left, so the other trees take it over.
    if (proven := float(search["bound"])) < min(tops.values(), default=-math.inf):
        for node in nodes:
            node.bound = min(node.bound, proven)
    return {name: _tree(tree) for name, tree in stored.items()}


def _tree(stored: dict[str, Any]) -> tuple[TreeProgress, list[Entry]]:
    amounts: dict[str, Any] = {
        key: float(stored[key]) for key in ("work", "work_left", "next_work")
    }
    if any(map(math.isnan, amounts.values())):
        raise ValueError("the race's figures are not numbers")
    amounts |= {key: int(stored[key]) for key in ("branched", "open", "last_turn")}
    history = [(float(work), float(bound)) for work, bound in stored["history"]]
    progress = TreeProgress(**amounts, history=history)
    return progress, PseudoCosts(map(tuple, stored["pseudo_costs"])).entries()


def _version_3_trees(race: dict[str, Any]) -> dict[str, dict[str, Any]]:
    """Return the trees that had started, as version 4 stores them."""
    return {
        name: {
            **race["forms"][name],
            "work_left": race["work_left"],
            "last_turn": int(name == race["running"]),
            "pseudo_costs": costs,
        }
        for name, costs in race["pseudo_costs"]
    }
