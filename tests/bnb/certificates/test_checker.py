"""No false claim passes, each of the checker's rules is needed, and bad files are refused."""

import ast
import copy
import io
import json
import math
import struct
import sys
import tokenize
import tracemalloc
import zipfile
from collections import Counter
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import bnb
from bnb.certificates import checker, search
from bnb.files import json_form
from tests.bnb.certificates.support import (
    exact_revenue,
    is_accepted,
    is_exactly_feasible,
    is_true,
    pieces,
    subsets,
    written,
)
from tests.support import random_instance, well_scaled_instances, with_fixed_costs


def index(number):
    return struct.pack("<I", number)


def branch(product):
    return b"B" + index(product)


def row(number):
    return b"R" + index(number)


def priced(*prices):
    return index(len(prices)) + b"".join(struct.pack("<Id", *each) for each in prices)


def threshold(count_row, root, *prices):
    return b"T" + index(count_row) + struct.pack("<dH", root, 1) + priced(*prices)


def last(count_row, *prices):
    return b"L" + index(count_row) + priced(*prices)


def marginal(count_row, high, low):
    return b"M" + index(count_row) + index(0) + struct.pack("<dd", high, low) + priced()


def fix(outs, ins):
    return b"F" + np.packbits(outs).tobytes() + np.packbits(ins).tobytes()


def claim(bound, rows=(), assortment=None, revenue=(6, 6), **more):
    """One class and two products. Each earns 3 alone, and the two earn 4 together."""
    constraints = [{"coefficients": a, "upper": limit} for a, limit in rows]
    instance = {"version": 2, "preference": [[1, 1]], "revenue": list(revenue), **more}
    instance["constraints"] = constraints
    return {"version": 1, "instance": instance, "assortment": assortment, "bound": bound}


ONE_AT_MOST, ANY = [([1, 1], 1)], [([1, 1], 2)]
CLOSED_BY_ONE = last(0) + b"C"
TWO_LOSSES = claim(0.5, revenue=(-6, -6), fixed_cost=-2.5)
# Each is a false claim, and a tree that only one of the checker's requirements stands against.
FORGERIES = {
    "is closed unjustifiably": (claim(3.5), threshold(0, 2) + b"C"),
    "fixed out unjustifiably": (claim(3.5), threshold(0, 2) + fix([1, 0], [0, 0]) + CLOSED_BY_ONE),
    "fixed in unjustifiably": (
        claim(2.9, revenue=(6, 0)),
        threshold(0, 2) + fix([0, 0], [0, 1]) + CLOSED_BY_ONE,
    ),
    "the assortment breaks": (claim(4.1, ONE_AT_MOST, [0, 1]), CLOSED_BY_ONE),
    # Each product alone loses more than its subsidy, but the two share their loss.
    "where two may be added": (TWO_LOSSES, last(0) + b"C"),
    # One product does not fit into this row, but two do.
    "limits no count": (claim(3.5, [([-1, -1], -2)]), last(0) + b"C"),
}


@pytest.mark.parametrize("fault", FORGERIES)
def test_a_forgery_is_refused_by_its_own_rule_and_by_no_other(fault, tmp_path, monkeypatch):
    false_claim, tree = FORGERIES[fault]
    path = written(tmp_path / "p.zip", false_claim, tree)
    assert not is_true(false_claim)
    assert fault in bnb.verify(path).text
    require = checker.require
    monkeypatch.setattr(
        checker, "require", lambda holds, said: require(holds or fault in said, said)
    )
    assert is_accepted(path)


@pytest.mark.parametrize(
    ("true_claim", "tree"),
    [
        (claim(4.405, assortment=[0, 1]), threshold(0, 2) + b"C"),
        (claim(3.001, ONE_AT_MOST), CLOSED_BY_ONE),
        (claim(3.001, ONE_AT_MOST), threshold(1, 0, (0, 3.0)) + b"C"),
        (claim(4.001), marginal(0, 4, -6) + b"C"),
        (claim(None, [([1, 1], -1)]), row(0) + b"C"),
        (claim(3.001, ONE_AT_MOST), branch(0) + row(0) + fix([1], [0]) + CLOSED_BY_ONE * 2),
        (claim(3.001, revenue=(6, -1)), marginal(0, 3, 0.5) + fix([0, 1], [0, 0]) + CLOSED_BY_ONE),
    ],
    ids=lambda _: "",
)
def test_a_tree_that_is_written_by_hand_proves_its_bound_and_no_lower_one(
    true_claim, tree, tmp_path
):
    """These follow docs/certificates.md, and use no code of the writer."""
    assert is_true(true_claim) and is_accepted(written(tmp_path / "p.zip", true_claim, tree))
    if true_claim["bound"]:
        lower = true_claim | {"bound": true_claim["bound"] - 0.002, "assortment": None}
        assert not is_accepted(written(tmp_path / "p.zip", lower, tree))


@pytest.mark.parametrize(
    ("false_claim", "tree", "words"),
    [
        (claim(3.5), branch(0) + branch(1), "before it has covered"),
        (claim(2.9, revenue=(0, 6)), branch(0) + CLOSED_BY_ONE, "before it has covered"),
        (claim(3.5), branch(0) + branch(0), "not free"),
        # The only feasible assortment makes a loss, which is not the same as there being none.
        (
            claim(None, [([-1, -1], -2)], revenue=(-6, -6)),
            row(0) + fix([0, 0], [1, 1]) + last(1) + b"C",
            "closed unjustifiably",
        ),
        (claim(None, revenue=(0, 0)), threshold(0, 0) + b"C", "closed unjustifiably"),
        (claim(None, ANY), row(0) + b"C", "closed unjustifiably"),
        (claim(None, revenue=(-6, -6)), threshold(0, 0) + b"C", "closed unjustifiably"),
        (claim(3.5, ANY), branch(0) + row(0) + fix([1], [0]), "fixed out unjustifiably"),
        (claim(2.9, [([-1, -1], -1)]), row(0) + fix([0, 0], [0, 1]), "fixed in unjustifiably"),
        # Product 1 never adds, but product 0 requires it.
        (
            claim(0.1, [([1, -1], 0)], revenue=(6, -1)),
            marginal(1, 3, 0.5) + fix([0, 1], [0, 0]),
            "out unjust",
        ),
        # Product 1 always adds, but would take the place of a better one.
        (
            claim(2.9, ONE_AT_MOST, revenue=(6, 5)),
            marginal(1, 4, -5) + fix([0, 0], [0, 1]),
            "in unjust",
        ),
        # The fixings of the first child must be forgotten in the second.
        (
            claim(2.9, ONE_AT_MOST, revenue=(5, 6)),
            branch(0) + row(0) + fix([1], [0]) + CLOSED_BY_ONE * 2,
            "closed unjust",
        ),
    ],
    ids=lambda _: "",
)
def test_other_false_claims(false_claim, tree, words, tmp_path):
    assert not is_true(false_claim)
    verdict = bnb.verify(written(tmp_path / "p.zip", false_claim, tree))
    assert not verdict.is_proved and words in verdict.text


def altered_claim(given, rng):
    changed, factor = copy.deepcopy(given), 1 + rng.choice([-1, 1]) * 10 ** rng.uniform(-8, 0)
    instance = changed["instance"]
    key = rng.choice(
        ["bound", "assortment", "constraints", *(each for each in NUMBERS if each in instance)]
    )
    if key == "bound":
        changed["bound"] = changed["bound"] and changed["bound"] * factor
    elif key == "assortment":
        changed["assortment"] = np.flatnonzero(rng.random(len(instance["products"])) < 0.4).tolist()
    elif key == "constraints":
        for each in (each for each in instance["constraints"] if rng.random() < 0.6):
            limit = rng.choice(sorted(each.keys() & {"lower", "upper"}))
            each[limit] += rng.choice([-1, 1]) * max(map(abs, each["coefficients"]))
    else:
        values = np.array(instance[key])
        instance[key] = np.where(rng.random(values.shape) < 0.4, values * factor, values).tolist()
    if key != "assortment" and rng.random() < 0.7:  # or else the assortment would give it away
        changed["assortment"] = None
    return changed


def altered_tree(tree, rng):
    at, length = rng.integers(len(tree)), rng.integers(1, 12)
    flipped = bytes([tree[at] ^ 1 << rng.integers(8)])
    new = [flipped, b"", rng.bytes(length), tree[at : at + length] * 2][kind := rng.integers(4)]
    return tree[:at] + new + tree[at + (length if kind else 1) :]


NUMBERS = ("preference", "revenue", "no_purchase", "class_weight", "fixed_cost")


@pytest.mark.slow
def test_whatever_is_accepted_after_random_changes_is_true(tmp_path, monkeypatch):
    path, outcomes = tmp_path / "p.zip", Counter()
    monkeypatch.setattr(search, "MARGINAL_PAUSE", 1)
    for seed in range(60):
        rng, instance = np.random.default_rng(seed), random_instance(seed, (3, 7))
        instance = with_fixed_costs(instance, seed) if seed % 2 else instance
        monkeypatch.setattr(search, "MOST_WANTED_SHARE", [-1, 1][seed % 3 == 0])
        bnb.certify(instance, path, gap=10 ** rng.uniform(-7, -1))
        given, tree = pieces(path)
        for _ in range(25):
            changed = altered_claim(given, rng)
            accepted = is_accepted(
                written(path, changed, altered_tree(tree, rng) if rng.random() < 0.4 else tree)
            )
            true = is_true(changed)
            assert true or not accepted, (seed, changed)
            outcomes[accepted, true] += 1
    assert min(outcomes[True, True], outcomes[False, False]) > 200


@pytest.mark.slow
def test_random_witnesses_give_no_false_conclusion():
    """Each conclusion is checked at its own node, with a bound among the node's revenues."""
    conclusions = Counter()
    for seed, instance in enumerate(well_scaled_instances(40)):
        rng, n, m = np.random.default_rng(seed), 9, 3
        content = checker.Instance(json_form.to_json(instance))
        for _ in range(12):
            fixings = rng.choice([-1, 0, 1], n, p=[0.45, 0.35, 0.2]).astype(np.int8)
            free, offered = np.flatnonzero(fixings == -1), np.flatnonzero(fixings == 1).tolist()
            inside = (sorted([*offered, *each]) for each in subsets(free.tolist()))
            earns = {
                tuple(e): exact_revenue(instance, e)
                for e in inside
                if is_exactly_feasible(instance, e)
            }
            bound, best = (
                float(max(earns.values(), default=0)) - 1e-9,
                max(earns, key=earns.get, default=None),
            )
            rows, count_row = len(content.rows), index(rng.integers(len(content.rows) + 1))
            prices = priced(*((r, rng.exponential(0.1)) for r in range(rows) if rng.random() < 0.3))
            slopes = rng.normal([[[0.5]], [[-0.3]]], 0.2, (2, 4, m)).astype("<f8").tobytes()
            roots = struct.pack("<d3H", rng.random() * 1e-5, *rng.integers(2**16, size=m))
            for kind, rest in {
                b"R": index(rng.integers(max(rows, 1))),
                b"T": count_row + roots + prices,
                b"L": count_row + prices,
                b"M": count_row + index(3) + slopes + prices,
            }.items():
                tree = checker.Tree(content, bound, io.BytesIO(rest))
                tree.fixings[:] = fixings
                with (
                    suppress(checker.NotProvedError, checker.MalformedError),
                    np.errstate(all="ignore"),
                ):
                    may_close, may_go_out, may_go_in = tree._witness(kind)
                    is_in = np.isin(free, best or ())
                    wrong = (
                        may_close or may_go_out[free][is_in].any() or may_go_in[free][~is_in].any()
                    )
                    assert best is None or not wrong, (seed, kind)
                    conclusions[kind] += may_go_out[free].sum() + may_go_in[free].sum()
    assert min(conclusions[kind] for kind in (b"R", b"T", b"L", b"M")) > 20


GOOD = claim(3.001, ONE_AT_MOST)


def with_instance(**changes):
    return GOOD | {"instance": GOOD["instance"] | changes}


@pytest.mark.parametrize(
    ("content", "tree", "words"),
    [
        (GOOD, CLOSED_BY_ONE[:-2], "cut short"),
        (GOOD, CLOSED_BY_ONE + b"C", "goes on after"),
        (GOOD, b"X", "unknown kind"),
        (GOOD, last(0) + b"X", "neither C nor F"),
        (GOOD, branch(2), "out of range"),
        (GOOD, last(0) + fix([0, 0], [0, 0]), "fixes no product"),
        (GOOD, last(0, (0, -1.0)) + b"C", "a price or a scale"),
        (GOOD, threshold(0, -1.0) + b"C", "a price or a scale"),
        (GOOD, threshold(0, math.nan) + b"C", "a price or a scale"),
        (GOOD | {"version": 2}, b"", "version"),
        (GOOD | {"bound": math.nan}, b"", "bound"),
        (GOOD | {"bound": [4]}, b"", "bound"),
        (with_instance(products=[1, 0]), b"", "products"),
        (with_instance(products=["a", "a"]), b"", "products"),
        (with_instance(preference={"shape": [1, 2], "entries": [[0, 0]] * 3}), b"", "three"),
        (GOOD | {"assortment": [0, 0]}, b"", "repeated"),
        (GOOD | {"assortment": [-1]}, b"", "assortment"),
        (with_instance(min_revenue=3), b"", "'min_revenue' is unknown"),
        (with_instance(version=9), b"", "version"),
        (with_instance(preference=[[1, -1]]), b"", "wrong sign"),
        (with_instance(class_weight=[-1]), b"", "wrong sign"),
        (with_instance(no_purchase=0), b"", "wrong sign"),
        (with_instance(preference=[[1, True]]), b"", "no numbers"),
        (with_instance(revenue=[1, 2, 3]), b"", "wrong size"),
        (with_instance(constraints=[{"coefficients": [1], "upper": 1}]), b"", "wrong length"),
        (with_instance(preference={"shape": [10**5, 10**5], "entries": []}), b"", "too large"),
        (json.dumps(GOOD)[:-1] + ', "bound": 1}', b"", "appears twice"),
        ("[" * 100_000, b"", "malformed"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_a_malformed_file_is_refused(content, tree, words, tmp_path):
    with pytest.raises(bnb.InputError, match=words):
        bnb.verify(written(tmp_path / "p.zip", content, tree))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"preference": [[1, 2]]}, "preference differs"),
        ({"products": ["b", "a"]}, "other names"),
        ({"constraints": []}, "constraints differ"),
        ({"constraints": [{"coefficients": [1, 2], "upper": 1}]}, "constraints differ"),
        ({"constraints": [{"coefficients": [1, 1], "upper": 2}]}, "constraints differ"),
        ({"constraints": [{"coefficients": [1, 1], "upper": 0.5}]}, "constraints differ"),
    ],
)
def test_a_claim_about_another_instance(changes, words, tmp_path):
    path = written(tmp_path / "p.zip", with_instance(products=["a", "b"]), CLOSED_BY_ONE)
    assert words in checker.check(path, GOOD["instance"] | changes).text


def test_a_huge_coefficient_does_not_excuse_a_broken_limit(tmp_path):
    wider, own = (claim(3.001, [([1, 1e12], limit)], [0]) for limit in (1, 0))
    path = written(tmp_path / "p.zip", wider, CLOSED_BY_ONE)
    assert is_accepted(path)
    assert "breaks one of your constraints" in checker.check(path, own["instance"]).text


def test_names_that_the_users_file_does_not_confirm_are_not_shown(tmp_path):
    named = with_instance(products=["1", "0"]) | {"assortment": [0]}
    path = written(tmp_path / "p.zip", named, CLOSED_BY_ONE)
    assert "earns 3.0: 0." in checker.check(path, GOOD["instance"]).text


def test_a_damaged_zip_is_refused_or_still_proves_its_claim(tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "p.zip"
    whole = written(path, GOOD, CLOSED_BY_ONE, zipfile.ZIP_DEFLATED).read_bytes()
    for length in range(0, len(whole), 7):
        path.write_bytes(whole[:length])
        assert not is_accepted(path)
    for _ in range(500):
        path.write_bytes(altered_tree(whole, rng))
        assert not is_accepted(path) or bnb.verify(path).bound == GOOD["bound"]


def peak_megabytes(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1] / 2**20
    finally:
        tracemalloc.stop()


@pytest.mark.slow
def test_an_oversized_file_is_refused_in_little_memory(tmp_path):
    def is_too_large():
        with pytest.raises(bnb.InputError, match="too large"):
            bnb.verify(path)

    for content, tree in [
        (" " * (checker.MOST_CLAIM_BYTES + 1), b""),
        ("[" + "[]," * 3_000_000 + "[]]", b""),
        (GOOD, CLOSED_BY_ONE * 2_000_000),
    ]:
        path = written(tmp_path / "p.zip", content, tree, zipfile.ZIP_DEFLATED)
        assert peak_megabytes(is_too_large) < 30
    with zipfile.ZipFile(path, "w") as archive:
        for number in range(25_000):
            archive.writestr(str(number), b"")
    assert peak_megabytes(is_too_large) < 1


@pytest.mark.slow
def test_memory_does_not_grow_with_the_nodes(tmp_path):
    def subtree(depth):
        return branch(depth - 1) + 2 * subtree(depth - 1) if depth else row(0) + b"C"

    infeasible = claim(None, [([1] * 13, -1)], revenue=[1] * 13, preference=[[1] * 13])
    paths = [written(tmp_path / f"{depth}.zip", infeasible, subtree(depth)) for depth in (9, 13)]
    assert "16,383" in bnb.verify(paths[1]).text
    small, large = (peak_megabytes(lambda path=path: bnb.verify(path)) for path in paths)
    assert large < small + 0.02


def test_the_checker_is_short_and_stands_alone():
    text = Path(checker.__file__).read_text(encoding="utf-8")
    nodes = list(ast.walk(ast.parse(text)))
    imported = {each.name for n in nodes if isinstance(n, ast.Import) for each in n.names}
    imported |= {n.module for n in nodes if isinstance(n, ast.ImportFrom)}
    assert {name.split(".")[0] for name in imported} - sys.stdlib_module_names == {"numpy"}
    tokens = tokenize.generate_tokens(io.StringIO(text).readline)
    kinds = tokenize.NAME, tokenize.OP, tokenize.NUMBER
    assert len({token.start[0] for token in tokens if token.type in kinds}) <= 490
