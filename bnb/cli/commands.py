"""What each command does. Standard output is kept for the answer, whatever a plug-in prints."""

import json
import os
import shlex
import shutil
import sys
from argparse import Namespace
from contextlib import redirect_stdout
from typing import Any

import bnb
from bnb.cli import answers, arguments
from bnb.solving.result import VERSION
from bnb.support import disk
from bnb.support.errors import require
from bnb.support.text import printable, say, text_table

ANSWER = ".json", ".csv"
PAGE = ".html", ".htm"


def _read(given: Namespace) -> bnb.Instance:
    """A fitted model is shown first. How it was read is in the summary, if there is one."""
    instance = arguments.instance_of(given)
    if instance.fitted_model and not getattr(given, "quiet", False):
        say(f"{instance.fitted_model}\n")
    if getattr(given, "json", True):
        for line in answers.reading_lines(instance)[1:]:
            say(line)
    return instance


def _with_model(content: dict[str, Any], instance: bnb.Instance) -> dict[str, Any]:
    model = instance.fitted_model
    return content | {"fitted_model": model.to_json()} if model else content


def solve(given: Namespace) -> None:
    from bnb.solving.solve import run_of

    arguments.check_paths(given, output=ANSWER)
    instance = _read(given)
    recording, parallel = arguments.recording_of(given, instance), arguments.parallel_of(given)
    method = arguments.method_of(given, instance)
    with redirect_stdout(sys.stderr):
        run = run_of(instance, **method, recording=recording, parallel=parallel)
        result = None if given.explain else run.to_the_end()
    if result is None:
        content = _with_model({"plan": run.plan.to_json()}, instance)
        return print(json.dumps(content) if given.json else run.plan)
    summary, rows = (
        answers.summary(result, instance),
        answers.csv_rows(result, instance),
    )
    answers.deliver(given, summary, _with_model(result.to_json(), instance), rows)


def resume(given: Namespace) -> None:
    if given.checkpoint == given.file:
        given.checkpoint = None
    arguments.check_paths(given, output=ANSWER)
    recording, parallel = arguments.recording_of(given), arguments.parallel_of(given)
    with redirect_stdout(sys.stderr):
        result = bnb.resume(
            given.file, **arguments.limits_of(given), recording=recording, parallel=parallel
        )
    answers.deliver(given, answers.summary(result), result.to_json(), answers.csv_rows(result))


def evaluate(given: Namespace) -> None:
    from bnb.node.lazy_rows import rows_from
    from bnb.solving.parts import part

    arguments.check_paths(given, output=ANSWER)
    instance = _read(given)
    if given.assortment_file:
        names = arguments.assortment_in(given.assortment_file)
    else:
        names = arguments.product_names(instance, given.assortment)
    offered = [product.index for product in bnb.evaluate(instance, names).products]
    rules = [part("lazy", each) for each in given.lazy]
    refusals = [row for rule in rules for row in rows_from(rule, offered, len(instance.products))]
    scored = bnb.evaluate(instance.constrained(*refusals), offered)
    if scored.feasible and given.start is None:
        given.start = [product.name for product in scored.products]
    recording, parallel = bnb.Recording(log=not given.quiet), arguments.parallel_of(given)
    method = arguments.method_of(given, instance)
    with redirect_stdout(sys.stderr):
        best = bnb.solve(instance, **method, recording=recording, parallel=parallel)
    content = {"version": VERSION, "given": scored.to_json(), "best": best.to_json()}
    summary = answers.comparison(scored, best, instance)
    answers.deliver(
        given,
        summary,
        _with_model(content, instance),
        answers.comparison_rows(scored, best, instance),
    )


def sweep(given: Namespace) -> None:
    arguments.check_paths(given, output=ANSWER, plot=PAGE)
    if given.plot:
        require("plotly", "plots", "--plot")
    capacities, instance = arguments.capacities_in(given.capacities), _read(given)
    if instance.constraints and not given.unconstrained and not given.quiet:
        say("Note: other constraints hold too; --unconstrained drops a file's.")
    options = {
        **arguments.method_of(given, instance),
        "recording": bnb.Recording(log=not given.quiet),
    }
    with redirect_stdout(sys.stderr):
        results = bnb.sweep(instance, capacities, given.of, **options)
    listed = [{"capacity": capacity, **result.to_json()} for capacity, result in results.items()]
    table, doubts = text_table(*answers.sweep_table(results)), answers.doubts_of(instance)
    summary = "\n".join([table, *answers.doubt_lines(instance), *answers.reading_lines(instance)])
    content = _with_model({"version": VERSION, "results": listed}, instance)
    answers.deliver(given, summary, content, answers.sweep_rows(results, doubts))
    if given.plot:
        disk.write_text(given.plot, answers.sweep_page(results, given.of, doubts))


def profiles(given: Namespace) -> None:
    from bnb.files.conjoint.profiles import profiles_of

    arguments.check_paths(given, output=(".csv",))
    found = profiles_of(given.file, given.forbid, given.sheet, given.decimal, given.encoding)
    if given.output:
        disk.write_csv(given.output, found.rows)
    else:
        sys.stdout.write(disk.csv_text(found.rows))
    for line in found.how_read:
        say(printable(line))


def model(given: Namespace) -> None:
    from bnb.files.conjoint.guessing.drafting import draft_of
    from bnb.files.conjoint.strict.market import Market
    from bnb.files.conjoint.strict.model_file import model_table
    from bnb.files.sheets import write_table

    arguments.check_paths(given, output=(".csv", ".xlsx"))
    flags = arguments.fitted_model_options(given)
    market = Market(given.file, given.rivals, **arguments.table_options(given))
    draft = draft_of(given.coefficients, market, flags)
    rows = list(model_table(draft, market))
    if os.path.isfile(given.output):  # it may hold the user's edits
        with disk.replacing(backup := f"{given.output}.bak") as temporary:
            shutil.copyfile(given.output, temporary)
        say(printable(f"The earlier {given.output} is kept as {backup}."))
    write_table(given.output, rows, market.decimal)
    for kind, lines in (("To settle", draft.stops), ("Doubt", draft.doubts), ("Note", draft.notes)):
        for line in lines:
            say(printable(f"{kind}: {line}"))
    for part, why in draft.set_aside.items() if len(draft.set_aside) <= 12 else ():
        say(printable(f"Set aside as {why}: {part}"))
    keys = "column", "rivals", "none_utility", *arguments.FOR_ALL_FILES
    command = [
        "bnb",
        "solve",
        given.file,
        "--model",
        given.output,
        *arguments.flag_words(given, keys),
    ]
    to_do = "Settle the rows marked ? and fill in any empty values" if draft.stops else "Check it"
    print(printable(f"Wrote {given.output}. {to_do}, and then run: {shlex.join(command)}"))


def convert(given: Namespace) -> None:
    arguments.check_paths(given, output=(".json",))
    bnb.write_instance(_read(given), given.output)


def export(given: Namespace) -> None:
    from bnb.files.export import write_model

    arguments.check_paths(given, output=(".lp", ".mps"))
    write_model(bnb.formulate(_read(given), given.formulation), given.output)


def report(given: Namespace) -> None:
    from bnb.traces.report import write_report

    arguments.check_paths(given, output=PAGE)
    write_report(given.traces, given.output)


def tree(given: Namespace) -> None:
    arguments.check_paths(given)
    bnb.read_trace(given.file).write_tree(given.output)


def compile(given: Namespace) -> None:
    from bnb.solving.exercises import compile_all

    compile_all(say)
    print("Every kernel is compiled and cached.")
