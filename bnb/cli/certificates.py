"""The commands `certify` and `verify`. Running `verify` imports nothing of the solver."""

import json
from argparse import Namespace

import bnb
from bnb.cli import arguments
from bnb.support.errors import InputError
from bnb.support.text import number, printable, say

MEANINGS = {
    "optimal": "no assortment is better by more than the gap",
    "feasible": "the gap was not reached, so the certificate proves a weaker bound",
    "infeasible": "no assortment meets the constraints",
    "unknown": "the search was stopped before it found an assortment",
}


def certify(given: Namespace) -> None:
    from bnb.cli import answers

    if given.lazy:
        cause = "a certificate cannot hold a rule's code"
        raise InputError(f"--lazy: {cause}; give the rule's rows as constraints of the instance")
    arguments.check_paths(given, output=(".zip",))
    instance = arguments.instance_of(given)
    if instance.fitted_model and not given.quiet:
        say(f"{instance.fitted_model}\n")
    names = given.assortment and arguments.product_names(instance, given.assortment)
    names = arguments.assortment_in(given.assortment_file) if given.assortment_file else names
    limits = given.gap, given.time_limit
    found = bnb.certify(instance, given.output, names, *limits, log=not given.quiet)
    if given.json:
        model = {"fitted_model": instance.fitted_model.to_json()} if instance.fitted_model else {}
        return print(json.dumps(found.to_json() | model))
    lines = [
        f"status   {found.status} ({found.reason}): {MEANINGS[found.status]}",
        *answers.doubt_lines(instance),
    ]
    lines += [f"note     {printable(note)}" for note in found.notes]
    if found.assortment is not None:
        offered = ", ".join(instance.products[j] for j in found.assortment)
        lines += [
            f"offer    {printable(offered) or 'nothing'}",
            f"revenue  {number(found.revenue)}",
        ]
    lines += [f"bound    {number(found.bound)}"] * (found.status != "infeasible")
    lines += [f"gap      {found.gap:.4%}"] if number(found.gap) != "-" else []
    lines += [f"nodes    {found.nodes}", f"seconds  {found.seconds:.2f}"]
    lines += [printable(f"Wrote {given.output}. Anyone can check it with bnb verify.")]
    print("\n".join(lines + answers.reading_lines(instance)))


def verify(given: Namespace) -> int:
    flags = vars(given).keys() - {"certificate", "quiet"} if given.file is None else ()
    for key in sorted(key for key in flags if getattr(given, key) != given.default_of(key)):
        raise InputError(
            f"--{key.replace('_', '-')} needs your instance's file after the certificate"
        )
    instance = None if given.file is None else arguments.instance_of(given)
    verdict = bnb.verify(given.certificate, instance, log=not given.quiet)
    print(verdict.text)
    return 0 if verdict.is_proved else 1
