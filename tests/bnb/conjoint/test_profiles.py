import csv
import io

import numpy as np
import pytest

import bnb
from bnb.cli import main
from tests.bnb.reading.test_forms import saved

LEVELS = """attribute,level,price,cost,not with
size,small,2,0.5,
,large,3,1,lid:no
lid,no,,,
lid,yes,0.25,0.1,
"""


def test_prices_and_costs_add_up_and_forbidden_pairs_go(tmp_path, capsys):
    assert main(["profiles", str(saved(tmp_path, LEVELS))]) == 0
    assert list(csv.reader(io.StringIO(capsys.readouterr().out))) == [
        ["product", "item", "size", "lid", "price", "cost", "revenue"],
        ["small", "small", "small", "no", "2.0", "0.5", "1.5"],
        ["small lid", "small lid", "small", "yes", "2.25", "0.6", "1.65"],
        ["large lid", "large lid", "large", "yes", "3.25", "1.1", "2.15"],
    ]
    assert main(["profiles", str(saved(tmp_path, LEVELS)), "--forbid", "small", "yes"]) == 0
    assert "small lid" not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("attribute,level\n" + "".join(f"a{k // 9},{k}\n" for k in range(180)), "over the limit"),
        (LEVELS.replace("lid:no", "lid:maybe"), "'lid:maybe' is no level"),
        (LEVELS.replace("lid,no", "lid,yes"), "the level 'yes' is repeated"),
        (LEVELS.replace("0.25", "much"), "'much' is not a number"),
        (LEVELS.replace("level", "option"), "the headings are 'attribute', 'option'"),
        (LEVELS.replace("size", "item"), "'item' needs another name"),
    ],
)
def test_refusals(text, words, tmp_path, capsys):
    assert main(["profiles", str(saved(tmp_path, text))]) == 2
    assert words in capsys.readouterr().err


def camera_levels():
    rows = [f"brand,{name},,40" for name in ("canon", "sony", "nikon", "panasonic")]
    rows += [
        f"{name},{k},,{25 * k}"
        for name in ("pixels", "zoom", "video", "swivel", "wifi")
        for k in (0, 1)
    ]
    return ["attribute,level,price,cost", *rows, *(f"price,{p},," for p in range(79, 280, 50))]


def sawtooth_levels():
    levels = {1: [1, 2, 3], 2: [2], 3: [1, 2, 3, 4], 4: [3], 5: [1], 6: [2], 7: range(1, 7), 8: [2]}
    rows = [f"att{attribute},{k}," for attribute, own in levels.items() for k in own]
    return [
        "attribute,level,price",
        *rows,
        *(f"price,{k + 1},{175.99 + 35 * k:.2f}" for k in range(6)),
    ]


@pytest.mark.parametrize(
    ("model", "levels", "revenue"),
    [
        ("camera_all_brands_margin", camera_levels, "revenue"),
        ("camera_all_brands_price", camera_levels, "price"),
        ("sawtooth_cbc_432_price", sawtooth_levels, "price"),
    ],
)
@pytest.mark.slow
def test_real_part_worths_give_the_fitted_models(model, levels, revenue, data, tmp_path):
    table, products = saved(tmp_path, "\n".join(levels()), "levels.csv"), tmp_path / "products.csv"
    assert main(["profiles", str(table), "--output", str(products)]) == 0
    worths = data / "conjoint" / f"{model.partition('_')[0]}_partworths.csv"
    ours = bnb.from_coefficients(products, worths, headings={"revenue": revenue})
    theirs = bnb.read_instance(data / "field" / f"{model}.npz")
    alone = [
        np.sort([each.expected_revenue([j]) for j in range(len(each.products))])
        for each in (ours, theirs)
    ]
    assert alone[0] == pytest.approx(alone[1], rel=1e-5)
    assert len(set(ours.columns["item"])) == len(ours.products) / (5 if "camera" in model else 6)
    best = [bnb.solve(each.constrained(bnb.at_most(3)), solver="native") for each in (ours, theirs)]
    assert best[0].revenue == pytest.approx(best[1].revenue, rel=1e-5)


def test_other_words_for_costs_and_gaps(tmp_path, capsys):
    text = "attribute,level,price,Unit costs\nbody,steel,1,2\nprice,10,11,NA\nprice,12,NA,NA"
    assert main(["profiles", str(saved(tmp_path, text))]) == 0
    assert [row["revenue"] for row in csv.DictReader(io.StringIO(capsys.readouterr().out))] == [
        "10.0",
        "11.0",
    ]


def test_all_levels_of_an_attribute_are_named_alike(tmp_path, capsys):
    rows = "attribute,level\natt1,lev1\natt1,lev2\natt2,lev2\natt2,lev3"
    (tmp_path / "levels.csv").write_text(rows)
    assert main(["profiles", str(tmp_path / "levels.csv")]) == 0
    names = [line.split(",")[0] for line in capsys.readouterr().out.splitlines()]
    assert names[1:3] == ["att1=lev1 att2=lev2", "att1=lev1 att2=lev3"]
