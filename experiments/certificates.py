"""`--certify`: a checked certificate for each instance of a campaign, and a table of them."""

import sys
import time
from collections.abc import Sequence
from pathlib import Path
from statistics import geometric_mean

import bnb
from bnb.toolkit import write_csv
from experiments.measures import is_solved
from experiments.runs import Case, Record

VARIANT = "certificate"
COLUMNS = (
    *("instance", "status", "verified", "revenue", "bound", "nodes"),
    *("seconds", "verify_seconds", "megabytes", "error"),
)


def certify_cases(cases: Sequence[Case], folder: Path, gap: float, seconds: float) -> list[Record]:
    """Write `folder`/certificates/LABEL.zip for each case, and verify it. Return their records.

    The records have the keys of a run's, so that a certificate can contradict a run.
    """
    try:
        (folder / "certificates").mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise bnb.InputError(f"{folder}: {error.strerror}") from None
    records = []
    for count, case in enumerate(cases, 1):
        record = certified(case, folder / "certificates" / f"{case.label}.zip", gap, seconds)
        print(f"{count}/{len(cases)} {case.label}: {record['status']}", file=sys.stderr)
        records.append(record)
    rows = ([record.get(key) for key in COLUMNS] for record in records)
    write_csv(folder / "certificates.csv", [COLUMNS, *rows])
    return records


def certified(case: Case, path: Path, gap: float, seconds: float) -> Record:
    """Certify one case, and check the file against it. One that does not check has failed."""
    instance = case.build()
    found = bnb.certify(instance, path, gap=gap, time_limit=seconds)
    if found.reason == "interrupted":  # `certify` takes Ctrl-C as a limit for this one case
        raise KeyboardInterrupt
    started = time.perf_counter()
    verdict = bnb.verify(path, instance)
    record = found.to_json() | {"instance": case.label, "variant": VARIANT, "options": {}}
    record |= {"verified": verdict.is_proved, "verify_seconds": time.perf_counter() - started}
    record["megabytes"] = path.stat().st_size / 1e6
    return record if verdict.is_proved else record | {"status": "failed", "error": verdict.text}


def summary(records: Sequence[Record], gap: float) -> str:
    """Return how many of the certificates among the `records` reach the `gap`, and their times."""
    records = [each for each in records if each["variant"] == VARIANT]
    done = [each for each in records if is_solved(each)]
    text = f"{len(done)} of {len(records)} instances are certified and verified at a gap of {gap:g}"
    if done:
        writing, checking = ([each[key] for each in done] for key in ("seconds", "verify_seconds"))
        text += (
            f". In geometric mean that took {geometric_mean(writing):.2g} s to write and "
            f"{geometric_mean(checking):.2g} s to check, and at most {max(writing):.2g} s and "
            f"{max(checking):.2g} s"
        )
    return f"{text}. The files are in certificates/, and certificates.csv lists them."
