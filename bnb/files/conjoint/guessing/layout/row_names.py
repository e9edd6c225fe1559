"""The name of each row of parameters, from its labels and from the titles above it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from bnb.files.conjoint.guessing import words
from bnb.files.conjoint.guessing.draft import ERRORS, TITLE, Aside, Draft
from bnb.files.conjoint.guessing.layout.cells import filled_on, is_valued, rows_of_errors
from bnb.files.conjoint.guessing.lexicon import Lexicon, deviation_of, special
from bnb.files.conjoint.strict.model import CLASS_CONSTANT, CONSTANT
from bnb.files.reading.numbers import is_number
from bnb.files.reading.table import Table, as_text
from bnb.model.names import fold_case

Texts = dict[int, str]  # by the row's position
EVERY_CLASS = "(every class)"  # the block of the coefficients that all classes share


@dataclass
class RowNames:
    """The names of the rows that hold parameters, and what their titles say about them."""

    key: str  # the heading of the names
    names: Texts = field(default_factory=dict)
    blocks: Texts = field(default_factory=dict)  # if names repeat: whose each row is
    are_classes: bool = False  # whether the blocks are
    lognormal: list[str] = field(default_factory=list)  # by their title
    zeros: set[int] = field(default_factory=set)  # base levels, with a word in place of 0


def names_of_rows(
    table: Table,
    key: str,
    labels: Sequence[str],
    sets: Sequence[str],
    lexicon: Lexicon,
    draft: Draft,
) -> RowNames:
    """Return the rows' names. `labels` are the columns of text, and `sets` those of numbers."""
    texts = {each: [*map(as_text, table.columns[each])] for each in labels}
    rows = [
        [c for c in row if c != ""]
        for row in zip(*map(table.columns.__getitem__, sets), strict=True)
    ]
    errors = rows_of_errors(rows, [any(each) for each in zip(*texts.values(), strict=True)])
    attribute, key = _attribute_and_level(texts, key, lexicon)
    own, beside = texts.pop(key), texts.pop(attribute, [""] * len(rows))
    found, titles, parent, title, last = RowNames(key), Texts(), "", "", ""
    for k, row in enumerate(rows):
        parent, place, name = beside[k] or parent, f"row {table.rows[k]}", own[k] or beside[k]
        after = own[k + 1] if k + 1 < len(rows) and is_valued(rows[k + 1]) else None
        is_base = any(words.says(as_text(c), words.BASE_LEVEL) for c in row) and not is_valued(row)
        if k in errors:
            draft.aside.append(Aside(place, "", ERRORS))
        elif not (is_valued(row) or is_base) and _is_title(name, after, lexicon):
            draft.aside.append(Aside(place, name, TITLE))
            is_within = words.says(title, words.MEMBERSHIP) and not (
                words.is_class(name) or words.says(name, rf"share \d+|{words.SHARED}")
            )
            title = title if lexicon.is_known(name) or is_within else name
            parent = last = name
        else:
            if name:
                last = _level_name(parent, own[k], bool(beside[k]), lexicon)
            elif k - 1 in found.names and not any(each[k] for each in texts.values()):
                last = ""
            found.names[k], titles[k] = last or f"({place})", title
            found.zeros.update([k] * is_base)
    columns = {heading: filled_on(cells) for heading, cells in texts.items()}
    contexts = {"": titles} | {h: {k: cells[k] for k in titles} for h, cells in columns.items()}
    _mark_other_parameters(found, contexts, lexicon, draft)
    if len(set(map(fold_case, found.names.values()))) < len(found.names):
        _find_blocks(found, contexts, table)
    return found


def _attribute_and_level(
    texts: dict[str, list[str]], key: str, lexicon: Lexicon
) -> tuple[str, str]:
    """Return two columns of labels that name levels together; or else "" and the `key`."""
    for first, second in (pair for pair in pairwise(texts) if key in pair):
        for attribute, level in zip(filled_on(texts[first]), texts[second], strict=True):
            is_level = level and not words.is_estimate(level)
            if is_level and lexicon.terms(attribute) and lexicon.terms(f"{attribute} {level}"):
                return first, second
    return "", key


def _is_title(name: str, after: str | None, lexicon: Lexicon) -> bool:
    """Return whether a row with no number is a title. An attribute is, over its own levels."""
    if not lexicon.terms(name):
        return special(name) is None or after == ""
    is_text = not lexicon.needs_a_number(name)
    return after is not None and bool(
        not after
        or is_number(after)
        or special(after) == CONSTANT
        or is_text
        or lexicon.terms(f"{name} {after}")
    )


def _level_name(parent: str, name: str, is_beside: bool, lexicon: Lexicon) -> str:
    """Return a name with its attribute, which stands beside or above it, if that says more."""
    if not name or not lexicon.terms(parent):
        return name or parent
    if special(name) == CONSTANT and lexicon.terms(parent)[0][0].level and not is_beside:
        return parent  # Stata's equation for an alternative
    if "#" in parent:  # Stata gives the levels of an interaction's factors
        levels = iter(name.split("#"))
        factors = (e if e[:2] == "c." else f"{e} {next(levels, '')}" for e in parent.split("#"))
        return both if lexicon.terms(both := "#".join(factors)) else name
    both = f"{parent} {name}"
    is_level = lexicon.terms(both) or is_number(name) or (is_beside and not lexicon.is_known(name))
    return both if is_level and not lexicon.renamed(name) else name


def _mark_other_parameters(
    found: RowNames, contexts: dict[str, Texts], lexicon: Lexicon, draft: Draft
) -> None:
    """Rename the rows under a title such as 'SD' or 'Class membership', and find log-normals."""
    seen = set()
    for k, name in found.names.items():
        context = " ".join(each[k] for each in contexts.values())
        if name in seen and words.says(context, words.SPREAD):
            found.names[k] = f"sd {name}"
        elif words.says(context, words.MEMBERSHIP) and not (
            lexicon.terms(name) or lexicon.is_weight(name) or words.is_fit(name)
        ):
            is_constant = special(name) == CONSTANT or words.says(name, words.MEMBERSHIP)
            found.names[k] = CLASS_CONSTANT if is_constant else f"membership {name}"
        # Under Stata's /Lognormal stand only deviations, and then the next equation.
        elif (title := contexts[""][k]).startswith("/") and not deviation_of(name):
            pass
        elif words.says(title, "log ?normal"):
            found.lognormal.append(name)
        elif title.startswith("/") and words.says(title, "tnormal|triangle|uniform"):
            draft.stop(
                f"{name!r} is of the distribution {title}; "
                "make your own draws, and give each as a class"
            )
        seen.add(name)


def _find_blocks(found: RowNames, contexts: dict[str, Texts], table: Table) -> None:
    """Give each row a block: its title, or the labels that tell the repeated names apart."""
    folded = {k: fold_case(name) for k, name in found.names.items()}
    # A column that only counts the rows tells them all apart, and makes no blocks.
    contexts = {
        h: each for h, each in contexts.items() if 1 < len({*each.values()}) < len(folded)
    } or contexts
    joined = {k: " ".join(filter(None, (each[k] for each in contexts.values()))) for k in folded}
    for heading, blocks in (*contexts.items(), ("", joined)):
        if len({(folded[k], blocks[k]) for k in folded}) < len(folded):
            continue
        # Stata's equation Share1 has the constant of the class whose equation is Class1 or choice1.
        shares = [
            k
            for k, name in found.names.items()
            if name == CLASS_CONSTANT or name.startswith("membership ")
        ]
        classes = {re.sub(r"\D", "", b): b for k, b in blocks.items() if k not in shares}
        for k in blocks:
            blocks[k] = (
                classes.get(re.sub(r"\D", "", blocks[k]), blocks[k]) if k in shares else blocks[k]
            )
            if re.fullmatch(words.SHARED, fold_case(blocks[k])) and len({*classes.values()}) > 2:
                blocks[k] = EVERY_CLASS
        are_named = all(map(words.is_class, blocks.values())) or words.is_class(heading)
        found.blocks, found.are_classes = (
            blocks,
            blocks is not joined and (are_named or bool(shares)),
        )
        return
    keys = (folded.get(k, k) for k in range(len(table.rows)))
    table.refuse_repeats(found.key, keys, "the coefficient")
