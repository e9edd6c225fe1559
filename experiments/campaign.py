"""Many runs that survive: each is stored as it finishes, and a rerun does only what is missing."""

import json
import sys
from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime
from pathlib import Path

from rich import progress
from rich.console import Console

import bnb
from bnb.toolkit import read_json, write_text
from experiments.executors import run_locally, run_on_cluster
from experiments.measures import has_failed
from experiments.runs import Record, Run

VERSION = 1


@dataclass(frozen=True)
class Campaign:
    """Records are kept in `folder`/runs, one JSON file each."""

    folder: Path
    jobs: int = 1
    scheduler: str | None = None
    retry_failed: bool = False

    def complete(self, runs: Sequence[Run], in_turns: bool = False) -> list[Record]:
        """Return the record of each run, in order, after doing those that have none.

        With `in_turns`, the variants take turns on each instance, so that their times compare.
        """
        try:
            (self.folder / "runs").mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise bnb.InputError(f"{self.folder}: {error.strerror}") from None
        missing = list({run.file_name: run for run in runs if self._is_missing(run)}.values())
        print(f"{len(runs) - len(missing)} runs are stored, {len(missing)} to do.", file=sys.stderr)
        if missing:
            self._do(interleaved(missing) if in_turns else missing)
        records = [self._stored(run) for run in runs]
        for record in records:
            if has_failed(record):
                print("{instance}, {variant}: failed: {error}".format(**record), file=sys.stderr)
        return records

    def _do(self, runs: list[Run]) -> None:
        finished = (
            run_on_cluster(runs, self.scheduler) if self.scheduler else run_locally(runs, self.jobs)
        )
        columns = progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeElapsedColumn()
        console = Console(stderr=True)
        bar = progress.Progress(*columns, console=console, refresh_per_second=1)
        begun = datetime.now(UTC).isoformat()  # it shows which runs were made together
        with bar, closing(finished):  # type: ignore[type-var]
            task = bar.add_task("", total=len(runs))
            for run, record in finished:
                self._store(run, {**record, "begun": begun})
                bar.advance(task)

    def _path(self, run: Run) -> Path:
        return self.folder / "runs" / run.file_name

    def _is_missing(self, run: Run) -> bool:
        if not self._path(run).exists():
            return True
        return has_failed(self._stored(run)) and self.retry_failed

    def _store(self, run: Run, record: Record) -> None:
        identity = {
            "version": VERSION,
            "instance": run.case.label,
            "instance_sha256": run.case.sha256,
            "variant": run.variant.name,
            "kind": run.variant.kind,
            "options": run.variant.options,
        }
        write_text(self._path(run), json.dumps({**record, **identity}) + "\n")

    def _stored(self, run: Run) -> Record:
        path = self._path(run)
        record = read_json(path)
        if not isinstance(record, dict) or not {"version", "status"} <= record.keys():
            raise bnb.InputError(f"{path}: this is not a run's record; delete it to run it again")
        if record["version"] != VERSION:
            raise bnb.InputError(f"{path}: format {record['version']} needs a newer assortment-bnb")
        return {**record, "group": run.case.group, "original": run.case.original}


def interleaved(runs: Sequence[Run]) -> list[Run]:
    """Return the `runs` instance by instance, with another variant going first on each.

    A machine's speed drifts. If each variant ran as a block, the drift would pass for a difference.
    """
    by_case: dict[str, list[Run]] = {}
    for run in runs:
        by_case.setdefault(run.case.label, []).append(run)
    rotated = (own[k % len(own) :] + own[: k % len(own)] for k, own in enumerate(by_case.values()))
    return [run for own in rotated for run in own]
