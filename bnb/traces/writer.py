"""The trace file: JSON Lines, each written whole as it happens. docs/traces.md lists the keys."""

import json
import math
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from bnb.engine.records import Event, IncumbentRecord, TurnRecord
from bnb.model.instance import Instance
from bnb.node.statistics import DETAILS
from bnb.support.disk import PathLike, finite
from bnb.support.errors import InputError
from bnb.support.version import package_versions
from bnb.traces.format import FORMAT, VERSION

_NO_DETAILS = dict.fromkeys([*DETAILS, "branching_seconds"])
_encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


class TraceWriter:
    """An observer."""

    def __init__(
        self,
        path: PathLike,
        instance: Instance,
        options: dict[str, Any],
        plan: dict[str, Any],
        resumed: bool,
    ) -> None:
        self._path = path
        try:
            self._file = open(path, "w", encoding="utf-8", buffering=1)  # noqa: SIM115
        except OSError as error:
            raise InputError(f"{path}: {error.strerror}") from None
        described = {"sha256": instance.sha256(), "products": instance.products}
        self._write(
            {
                "event": "header",
                "format": FORMAT,
                "version": VERSION,
                "options": options,
                "plan": plan,
                "packages": package_versions(),
                "instance": {**described, "classes": instance.classes},
                "resumed": resumed,
            }
        )

    def observe(self, event: Event) -> None:
        line = {"time": event.time, "global_bound": finite(event.global_bound)}
        if isinstance(event, IncumbentRecord):
            found = {"revenue": event.value, "assortment": event.solution, "source": event.source}
            return self._write({"event": "incumbent", **found, "node": event.node, **line})
        self._write(
            {
                "event": "node",
                "id": event.id,
                "parent": event.parent,
                "depth": event.depth,
                "branch": event.branch,
                "outcome": event.outcome,
                "bound_before": finite(event.bound_before),
                "bound_after": finite(event.bound_after),
                "incumbent": finite(event.incumbent),
                **line,
                "seconds": event.seconds,
                "worker": event.worker,
                "tree": event.tree,
                **_NO_DETAILS,
                **event.details,
            }
        )

    def observe_turn(self, record: TurnRecord) -> None:
        self._write({"event": "turn", **asdict(record)})

    def finish(self, summary: dict[str, Any]) -> None:
        self._write({"event": "summary", **summary})

    def close(self) -> None:
        with suppress(OSError):  # a failed write was reported when it happened
            self._file.close()

    def _write(self, line: dict[str, Any]) -> None:
        try:
            text = _encode(line)
        except (ValueError, TypeError):
            text = _encode(_plain(line))
        try:
            self._file.write(text + "\n")
        except OSError as error:
            raise InputError(f"{self._path}: {error.strerror}") from None


def _plain(value: Any) -> Any:
    """With null for what is not finite, and Python's numbers for numpy's."""
    if isinstance(value, dict):
        return {key: _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    value = value.item() if hasattr(value, "item") else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
