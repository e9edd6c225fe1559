"""`utility`: arithmetic, and nothing else."""

import pickle

import numpy as np
import pytest
from scipy import special

import bnb
from bnb.model import formula as formulas
from tests.bnb.conjoint.support import ACME, PRICE, WIFI, ZOOM, read, utilities

MODEL = "id,zoom,B_PRICE,none / 1,0.9,-0.015,0.4 / 2,0.2,-0.006,1"
ZOOMS, PRICES, NONE = np.array([[[0.9], [0.2]], [[-0.015], [-0.006]], [[0.4], [1]]])
MATCHED = ZOOMS * ZOOM + PRICES * PRICE - NONE


@pytest.mark.parametrize(
    ("formula", "expected"),
    [
        ("matched", MATCHED),
        (" 0.5 *\n matched", MATCHED / 2),
        ("matched + b.price * (price - 150)", MATCHED - 150 * PRICES),
        ("matched + b['b_price'] * col[\"Price\"] - b.none / 2", MATCHED + NONE / 2),
        (
            "matched + (brand == 'ACME') - ('acme' != brand) * wifi",
            MATCHED + ACME - (1 - ACME) * WIFI,
        ),
        ("matched + (zoom == 'yes') + (product == 'p2')", MATCHED + ZOOM + (np.arange(8) == 1)),
        (
            "b.zoom * zoom + b.price * max(price, 120, 0) - b.none",
            MATCHED + 20 * PRICES * (PRICE < 120),
        ),
    ],
)
def test_what_it_can_say(formula, expected, tmp_path):
    assert utilities(read(tmp_path, MODEL, utility=formula)) == pytest.approx(expected)


@pytest.mark.parametrize(
    ("formula", "words"),
    [
        ("", "a formula has"),
        ("matched +", "a formula has"),
        ("matched # + 1", "comment"),
        ("matched; 1", "a formula has"),
        ("price ^ 2", r"the \^ at character 1 is not allowed"),
        ("__import__('os').getcwd()", "not allowed"),
        ("matched.real", "not allowed"),
        ("b.zoom.__class__", "not allowed"),
        ("[x for x in price]", "not allowed"),
        ("log(price, 2)", "not allowed"),
        ("100 < price < 200", "not allowed"),
        ("'a' * 10", "not allowed"),
        ("1e999", "not allowed"),
        ("9" * 400, "not allowed"),
        ("matched\0", "a formula has"),
        ("matched + " * 300 + "1", "over the limit"),
        ("-" * 60 + "matched", "nested"),
        ("-" * 1900 + "matched", "--utility"),
        ("(" * 500 + "matched" + ")" * 500, "--utility"),
        ("matched + 9 ** 9 ** 9 ** 9", "not finite"),
        ("matched + min(log(zoom), 0)", "'log' is not finite"),
        ("matched + 1 / (1 / zoom)", "not finite"),
        ("matched * 1e200", "overflow"),
        ("matched + prise", "did you mean 'price'"),
        ("matched + b.wifi", "there is no coefficient 'wifi'"),
        ("matched + brand", "'acme' is not a number"),
        ("matched + (brand == 'akme')", "no product has the brand 'akme'"),
        ("b.price * price", "leaves out 'zoom', 'none'"),
        (3, "as text"),
    ],
)
def test_what_it_cannot(formula, words, tmp_path):
    with pytest.raises(bnb.InputError, match=words) as caught:
        read(tmp_path, MODEL, utility=formula)
    assert "\n" not in str(caught.value)


def test_rivals_and_fresh_draws_go_through_it(tmp_path):
    (rivals := tmp_path / "r.csv").write_text("product,zoom,price\ntheirs,1,120")
    text, formula = (
        "term,mean,sd / scale,-4,0.3 / zoom,60,20 / none,-90,0",
        "b.scale * (matched - price)",
    )
    instance = read(
        tmp_path, text, rivals=rivals, utility=formula, lognormal="scale", none_utility=1
    )
    result = bnb.solve(pickle.loads(pickle.dumps(instance)), solver="native")
    normal = np.random.default_rng(0).normal(size=(2, 200_000, 1))
    scale, zoom, offered = np.exp(0.3 * normal[0] - 4), 60 + 20 * normal[1], result.assortment
    own = scale * (zoom * np.append(ZOOM[offered], 1) + 90 - np.append(PRICE[offered], 120))
    shares = special.softmax(np.hstack([own, 0 * scale + 1]), axis=1)[:, :-2]
    expected = shares.mean(axis=0) @ instance.revenue[offered]
    assert result.fresh.revenue == pytest.approx(expected, rel=3e-3)
    assert result.revenue == pytest.approx(expected, rel=1e-2)


def random_formula(rng, depth):
    """Its text, and its value worked out apart."""
    if depth == 0 or rng.random() < 0.2:
        leaves = {"price": PRICE, "col['wifi']": WIFI, "2": 2, ".5": 0.5, "(brand == 'acme')": ACME}
        text = rng.choice(list(leaves))
        return str(text), np.ones(8) * leaves[text]
    (a, x), (b, y) = random_formula(rng, depth - 1), random_formula(rng, depth - 1)
    forms = {
        **{f"({a} + {b})": x + y, f"({a} - {b})": x - y, f"({a} * {b})": x * y, f"(-{a})": -x},
        **{f"({a} / {b})": x / y, f"({a} ** {b})": x**y, f"({a} <= {b})": (x <= y) + 0 * x + 0 * y},
        **{f"log({a})": np.log(x), f"sqrt({a})": x**0.5, f"min({a}, {b})": np.minimum(x, y)},
    }
    text = rng.choice(list(forms))
    return str(text), forms[text]


@pytest.mark.slow
def test_random_formulas_have_their_value_and_damaged_ones_are_refused(tmp_path):
    rng, computed, refused = np.random.default_rng(0), 0, 0
    pieces = [*"()[]{}.,:'\"\\#*%@=!~ \n\0é1jb", "lambda", " if ", "**", "0x", "f'", ":=", "await "]
    for k in range(400):
        with np.errstate(all="ignore"):
            text, value = random_formula(rng, 3)
        for at in rng.integers(len(text), size=k % 2 * 2):
            text = text[:at] + rng.choice(pieces) + text[at + rng.integers(2) :]
        try:
            found = utilities(read(tmp_path, MODEL, utility=f"matched + min(abs({text}), 9)"))
        except bnb.InputError as error:
            assert "\n" not in str(error)
            assert k % 2 or "not finite" in str(error)
            refused += 1
            continue
        assert np.isfinite(found).all()
        parsed = formulas.parse(f"min(abs({text}), 9)")
        assert formulas.parse(formulas.text_of(parsed)) == parsed
        assert k % 2 or found == pytest.approx(MATCHED + np.minimum(abs(value), 9)), text
        computed += 1
    assert min(computed, refused) > 100
