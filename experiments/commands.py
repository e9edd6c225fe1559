"""What each command of `bnb-experiments` does. Each returns its exit status."""

import sys
from argparse import Namespace
from collections.abc import Iterable, Sequence

import bnb
from bnb.toolkit import text_table
from experiments import cases, certificates, like_for_like, paper
from experiments import crosscheck as checks
from experiments.alerts import Alert, alerts_of, contradictions
from experiments.benchmark import DEFAULT_SOLVERS, benchmark_runs
from experiments.campaign import Campaign
from experiments.comparison import write_comparison
from experiments.generator_flags import GENERATOR_FLAGS
from experiments.locations import (
    CERTIFIED_GAP,
    published_contradictions,
    run_locations,
    write_locations,
)
from experiments.measures import has_failed
from experiments.peers import require_peer
from experiments.runs import Case, Record, check_options
from experiments.study import study_runs
from experiments.table_files import remarks, write_tables
from experiments.tables import BEST_SOLVER, PAPER_GAP, PAPER_SECONDS, Effort, Plan, run_tables

# The quick preset has these rows of each table, and these limits for conic-mc and the others.
QUICK_ROWS = {1: (0, 4), 2: (5,), 3: (4, 6), 4: (0, 8)}
QUICK_SECONDS = 20.0, 3.0


def _campaign(given: Namespace) -> Campaign:
    return Campaign(given.output, given.jobs, given.scheduler, given.retry_failed)


def _verdict(records: Sequence[Record], further: Iterable[Alert] = ()) -> int:
    """Report the contradictions, and return the exit status."""
    found = [*contradictions(records), *further]
    for contradiction in found:
        print(contradiction.text, file=sys.stderr)
    return int(bool(found) or any(map(has_failed, records)))


def tables(given: Namespace) -> int:
    quick, numbers = given.preset == "quick", sorted(set(given.table or paper.FILE_STEMS))
    rows = [
        row
        for t in numbers
        for k, row in enumerate(paper.rows(t))
        if k in QUICK_ROWS[t] or not quick
    ]
    sets, seconds = (1, QUICK_SECONDS) if quick else (len(paper.SETS), (PAPER_SECONDS,) * 2)
    best = Effort(
        sets if given.instances is None else given.instances, given.time_limit or seconds[0]
    )
    others = Effort(
        best.instances if given.others_instances is None else given.others_instances,
        given.others_time_limit or given.time_limit or seconds[1],
    )
    names, sets = (
        list(dict.fromkeys(given.formulation)),
        max(sets, best.instances, others.instances),
    )
    has_plain = given.solver == BEST_SOLVER if given.plain is None else given.plain
    efforts = best, others, others if has_plain else None, given.unsolved_time_limit
    plan = Plan(rows, names, given.data, given.solver, sets, *efforts, given.certify)
    for name in names or ["conic-mc"]:
        solver = plan.solver_of(rows[0], name)
        check_options({"formulation": name, "solver": solver, "plain": has_plain})
    lines, records = run_tables(plan, _campaign(given))
    write_tables(plan, lines, given.output)
    print(*remarks(plan, lines), f"The tables are in {given.output}: see index.html.", sep="\n")
    if given.certify:
        print(certificates.summary(records, PAPER_GAP))
    return _verdict(records)


def locations(given: Namespace) -> int:
    check_options({"solver": given.solver})
    outcomes, records = run_locations(
        given.data, given.file, given.solver, given.time_limit, _campaign(given), given.certify
    )
    published = list(published_contradictions(outcomes))
    print(write_locations(outcomes, given.output, [*published, *alerts_of(records)]))
    print(f"Every case is in {given.output / 'locations.csv'}.")
    if given.certify:
        print(certificates.summary(records, CERTIFIED_GAP))
    return _verdict(records, published)


def _file_cases(files: Sequence[str]) -> list[Case]:
    found = [case for file in files for case in cases.file_cases(file)]
    cases.check_labels(found)
    return found


def benchmark(given: Namespace) -> int:
    instances = _file_cases(given.files)
    if given.table or not given.files:
        sets = paper.SETS[: given.instances or None]
        instances += cases.paper_cases(
            sorted(set(given.table or paper.FILE_STEMS)), sets, given.data
        )
    solvers = given.solvers.split(",") if given.solvers else DEFAULT_SOLVERS
    runs = benchmark_runs(instances, solvers, given.gap, given.time_limit, given.peer_every)
    records = _campaign(given).complete(runs, in_turns=True)
    print(write_comparison("benchmark", records, given.output))
    return _verdict(records)


def study(given: Namespace) -> int:
    runs = study_runs(given.study, given.data, given.permutations)
    records = _campaign(given).complete(runs, in_turns=True)
    print(write_comparison("study", records, given.output, list(like_for_like.remarks(records))))
    return _verdict(records)


def crosscheck(given: Namespace) -> int:
    require_peer(given.solver)
    names = given.formulation or (checks.LINEAR if given.solver == "highs" else checks.FORMULATIONS)
    instances, done = _file_cases(given.files) or checks.small_cases(), []
    try:
        for check in checks.crosscheck(instances, given.solver, names, given.time_limit):
            done.append(check)
    finally:
        if done:
            heading = [
                name.replace("peer", given.solver).replace("_", " ")
                for name in checks.Check._fields
            ]
            rows = [
                [f"{c:.8g}" if isinstance(c, float) else c or "-" for c in check] for check in done
            ]
            print(text_table(heading, rows))
    return int(any(check.verdict == checks.DIFFER for check in done))


def generate(given: Namespace) -> int:
    settings = {key: value for key in GENERATOR_FLAGS if (value := getattr(given, key)) is not None}
    is_file = given.output.suffix == ".json"
    if is_file and given.count > 1:
        raise bnb.InputError("--output: several instances need a folder")
    first = 1 if given.seed is None else given.seed
    seeds = None if given.seed is None and given.count == 1 else range(first, first + given.count)
    for case in cases.family_cases(given.family, seeds, **settings):
        instance, path = (
            case.build(),
            given.output if is_file else given.output / f"{case.label}.json",
        )
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise bnb.InputError(f"{path.parent}: {error.strerror}") from None
        bnb.write_instance(instance, path)
        print(path)
    return 0
