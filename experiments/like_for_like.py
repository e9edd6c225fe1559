"""Where a study's variants differ in more than their options, from the plans in its records."""

from collections.abc import Iterator, Sequence
from typing import Any

from experiments.measures import has_failed
from experiments.runs import SOLVE, Record

SWITCHED_OFF = "switched off"  # as a plan says it


def remarks(records: Sequence[Record]) -> Iterator[str]:
    """A line for each variant that differs from the first in more than was asked, or in nothing."""
    variants: dict[str, list[Record]] = {}
    for record in records:
        if record["kind"] == SOLVE and not has_failed(record):
            variants.setdefault(record["variant"], []).append(record)
    for name in [name for name, runs in variants.items() if not all("plan" in r for r in runs)]:
        del variants[name]
        yield (
            f"{name}: its records are from an earlier release, and do not say which steps ran. "
            "Use a new folder to run it again."
        )
    for runs in variants.values():
        yield from _substitutes(runs)
    base, *others = list(variants.values()) or [[]]
    for runs in others:
        name, base_name = runs[0]["variant"], base[0]["variant"]
        if found := [*_differences(runs[0], base[0]), *_other_winners(runs, base)]:
            yield f"{name} is not like for like with {base_name}: {'; '.join(found)}."
        elif runs[0]["plan"] == base[0]["plan"] and _asks_for_steps(runs[0], base[0]):
            yield f"{name} runs the same steps as {base_name}: its options change none."


def _asked(one: Record, other: Record) -> set[str]:
    """The options in which they differ."""
    first, second = one["options"], other["options"]
    return {key for key in first.keys() | second.keys() if first.get(key) != second.get(key)}


def _asks_for_steps(one: Record, other: Record) -> bool:
    """Switches and rules, that is, and not limits or workers."""
    values = one["options"] | other["options"]
    asked = _asked(one, other) - {"gap_on", "scheduler", "all_candidates", "observers"}
    return any(isinstance(values[key], bool | str) for key in asked)


def _differences(one: Record, base: Record) -> Iterator[str]:
    asked = _asked(one, base)
    for lacking, having in ((one, base), (base, one)):
        by_reason: dict[str, list[str]] = {}
        for step, why in _lacks(lacking["plan"], having["plan"], asked).items():
            by_reason.setdefault(f" ({why})" if why else "", []).append(step)
        for why, steps in by_reason.items():
            yield f"only {having['variant']} runs {', '.join(steps)}{why}"
    rules, base_rules = (list(each["plan"]["branching"].values()) for each in (one, base))
    shared = one["plan"]["branching"].keys() & base["plan"]["branching"].keys()
    if "branching" not in asked and not shared and rules != base_rules:
        yield f"they branch by {', '.join(rules)} and by {', '.join(base_rules)}"


def _substitutes(runs: list[Record]) -> Iterator[str]:
    """The bounds that ran with their own rule in the place of the one that was named."""
    plan, named = runs[0]["plan"], runs[0]["options"].get("branching")
    for bound, rule in plan["branching"].items() if named in plan["left_out"] else ():
        if rule != named and any(bound in run["relaxations"] for run in runs):
            yield f"{runs[0]['variant']}: under the {bound} bound, {rule} ran in place of {named}."


def _lacks(plan: dict[str, Any], other: dict[str, Any], asked: set[str]) -> dict[str, str | None]:
    """The other's steps that nobody asked to have left out, with the reason if there is one."""
    expected = {*plan["steps"], *asked, *(other["bounds"] if "formulation" in asked else ())}
    lacking = {step: plan["left_out"].get(step) for step in other["steps"] if step not in expected}
    return {step: why for step, why in lacking.items() if why != SWITCHED_OFF}


def _other_winners(runs: list[Record], base: list[Record]) -> Iterator[str]:
    """An option can change which bound wins a race, and then the trees are of other kinds."""
    won = {run["instance"]: run.get("winner") for run in base}
    pairs = [(run.get("winner"), won.get(run["instance"])) for run in runs]
    if count := sum(bool(own and other) and own != other for own, other in pairs):
        yield f"another bound won the race on {count} of {len(runs)} instances"
