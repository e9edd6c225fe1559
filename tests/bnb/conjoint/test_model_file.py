"""The model file: what it can say, what is refused, and the drafts that `bnb model` writes."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy import special

import bnb
from bnb.cli import main
from tests.bnb.conjoint.support import (
    ACME,
    BOLT,
    CATO,
    FAULTS,
    PRICE,
    WIFI,
    ZOOM,
    assert_the_draft_gives,
    read,
    utilities,
)

PRODUCTS = FAULTS / "products.csv"
ROWS = "acme,0.6 / bolt,0.2 / zoom,0.9 / wifi,0.5 / price,-0.015"
TWO_CLASSES = (
    "term,value:young,value:old,sd:young,sd:old,distribution,centre,source / "
    "class_weight,0.6,0.4,,,,,Share1 _cons / price,-0.015,-0.006,,,,150,b_price / "
    "brand:acme,0.6,-0.4,,,,,asc_1 / zoom,0.9,0.2,0.3,,normal,,b_zoom / "
    "brand:acme*price,0.001,0,,,,,b_ap / none,0.5,0.2,,,,,NONE / ignore,x,,,,,,gamma_rooms"
)


@pytest.fixture
def stated(tmp_path):
    def from_text(text, products=PRODUCTS, **options):
        (tmp_path / "m.csv").write_text(text.replace(" / ", "\n"), encoding="utf-8")
        return bnb.from_model(products, tmp_path / "m.csv", **options)

    return from_text


def test_classes_with_weights_centres_and_spread(stated):
    instance = stated(TWO_CLASSES, draws=1024)
    young, old = np.split(utilities(instance), 2)
    expected = (0.001 * ACME - 0.015) * (PRICE - 150) + 0.6 * ACME + 0.9 * ZOOM - 0.5
    assert young.mean(axis=0) == pytest.approx(expected, abs=1e-3)
    assert young.std(axis=0) == pytest.approx(0.3 * ZOOM, abs=2e-3)
    assert old[7] == pytest.approx(-0.006 * (PRICE - 150) - 0.4 * ACME + 0.2 * ZOOM - 0.2)
    assert instance.class_weight.reshape(2, -1).sum(axis=1) == pytest.approx([0.6, 0.4])
    assert instance.fitted_model.set_aside == {"row 8": "marked ignore"}


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("Term , VALUE,Remarks /  Brand : ACME ,1,ask Sales / constant,2", ACME + 2),
        (
            "term,value / version,1.0 / price:150.0,1 / product:p1,2",
            (PRICE == 150) + 2 * np.eye(8)[0],
        ),
        ("term,value / zoom * wifi,1 / price*price,1e-5", ZOOM * WIFI + 1e-5 * PRICE**2),
        ("term,value,distribution / price,-4,Negative Log-Normal", -np.exp(-4) * PRICE),
        (
            "term,value,coding / brand:acme,1, / brand:bolt,2, / brand:x,4, / brand:cato,,effects",
            ACME + 2 * BOLT - 7 * CATO,
        ),
        ("term,value,coding / zoom,1, / zoom:0,,effects", 2 * ZOOM - 1),
        ("term,value,coding / price:50,3,interpolated / price:250,-1,", 4 - PRICE / 50),
        (
            "term,value / zoom,60 / b.scale,0.01 / formula,b.scale * (matched - price)",
            0.6 * ZOOM - 0.01 * PRICE,
        ),
        ("term,value / price,-1 / formula,'-b.price * log(price)", np.log(PRICE)),
    ],
)
def test_what_a_file_can_say(text, expected, stated):
    assert utilities(stated(text))[0] == pytest.approx(expected)


def test_class_constants_and_a_formula_as_an_argument(stated):
    text = "term,value:a,value:b / class_constant,0,1 / price,-1,-2"
    instance = stated(text, utility="b.price * log(price)")
    assert utilities(instance) == pytest.approx(np.outer([-1, -2], np.log(PRICE)))
    assert instance.class_weight == pytest.approx(special.softmax([0, 1]))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("term,value / ?,1", "row 2, column 'term': replace the ?"),
        ("term,value / zoom,1 / b_price,-1", "row 3, column 'term': 'b_price' is not COLUMN"),
        ("term,value / acme,1", "write 'brand:acme'"),
        ("term,value / brand:akme,1", "row 2, column 'term': no product has the brand 'akme'"),
        ("term,value / brand,1", "row 2, column 'term': it cannot be worked out"),
        ("term,value / ,1", "row 2, column 'term': the cell is empty"),
        ("term,value / zoom,", "row 2, column 'value': the cell is empty"),
        ("term,value:a,value:b / zoom,1,high", "row 2, column 'value:b': 'high' is not a number"),
        ("term,value / zoom,1e999", "row 2, column 'value': 1e999 is not a finite number"),
        ("term,value / zoom*wifi,1 / WIFI*zoom,2", "row 3, column 'term': 'WIFI*zoom' repeats"),
        ("term,value / class_weight,1 / class_constant,0 / zoom,1", "row 3, column 'term'"),
        ("term,value,sd / zoom,1,-1", "row 2, column 'sd': -1 is negative"),
        ("term,value,sd / class_weight,1,1", "row 2, column 'sd': the size of a class"),
        ("term,value:a,value:b / class_weight,1,-1", "cannot be negative"),
        ("term,value,distribution / zoom,1,uniform", "row 2, column 'distribution'"),
        ("term,value,centre / brand:acme,1,3", "row 2, column 'centre'"),
        ("term,value,centre / price,-1,3 / price*brand:acme,1,4", "row 3, column 'centre'"),
        ("term,value,coding / zoom,1,effects", "row 2, column 'coding'"),
        ("term,value,coding / brand:acme,1, / brand:cato,,effects", "'bolt' has none"),
        ("term,value,coding / brand:acme,1,interpolated", "must all be numbers"),
        ("term,value,coding / price:100,1,interpolated / price:150,0,", "outside the tested"),
        ("term,value / b.scale,1", "no formula uses 'b.scale'"),
        ("term,value / zoom,1 / formula,b.wifi * matched", "there is no term 'wifi'"),
        ("term,value,se / zoom,1,2", "column 'se': expected term, value"),
        ("price,-1 / term,value / zoom,1", "row 1: 'price' is above the header"),
        ("term,value,coding / zoom,1, / zoom:0,,effects / zoom:7*wifi,1,", "has the zoom '7'"),
        ("term,value,dist / zoom,1,lognormal", "column 'dist': expected term, value"),
        ("term,value,value:a / zoom,1,2", "column 'value': expected"),
        ("term,value:a,sd:b / zoom,1,2", "column 'sd:b': expected"),
        ("parameter,estimate / zoom,1", "goes to --coefficients"),
        ("term,value,weights / version,2 / zoom,1", "format 2, and this release reads up to 1"),
        ("term,value / class_weight,1", "no coefficient besides"),
    ],
)
def test_a_bad_cell_gets_one_line(text, words, stated):
    with pytest.raises(bnb.InputError) as caught:
        stated(text)
    assert words in str(caught.value)
    assert "\n" not in str(caught.value)


def test_a_file_as_people_save_it(stated, tmp_path):
    pd = pytest.importorskip("pandas")
    expected, frame = stated(TWO_CLASSES).sha256(), pd.read_csv(tmp_path / "m.csv").iloc[:-1]
    frame = frame.astype({"value:young": float})
    frame.to_excel(tmp_path / "a.xlsx", startrow=2, startcol=1, index=False)
    frame.to_csv(tmp_path / "b.csv", sep=";", decimal=",", encoding="cp1252")
    frame.to_csv(tmp_path / "c.txt", sep="\t", encoding="utf-16", index=False)
    for each in (
        frame,
        frame.set_index("term"),
        *map(tmp_path.joinpath, ("a.xlsx", "b.csv", "c.txt")),
    ):
        assert bnb.from_model(PRODUCTS, each).sha256() == expected


@pytest.mark.parametrize("suffix", [".csv", ".xlsx"])
@pytest.mark.parametrize(
    ("text", "flags", "options"),
    [
        (f"{ROWS} / acme:wifi,2", "--effects-coded brand", {"effects_coded": "brand"}),
        (f"{ROWS} / brand_dyno,2", "--effects-coded brand", {"effects_coded": "brand"}),
        (f"{ROWS} / zoom:price,0.001", "--effects-coded zoom", {"effects_coded": "zoom"}),
        ("price_100,1 / price_150,0.2", "--effects-coded price", {"effects_coded": "price"}),
        ("$50,1.3 / $129,0.3 / $299,-1.6 / sd_zoom,0.1234567890123456 / zoom,1", "", {}),
        (f"{ROWS} / sd_zoom,-0.3", "--lognormal zoom", {"lognormal": "zoom"}),
        (f"B_Scale,2 / {ROWS}", "--utility=-b.scale*matched", {"utility": "-b.scale*matched"}),
        (
            ROWS,
            "--utility matched+b.acme*(ZOOM!='yes')",
            {"utility": "matched+b.acme*(ZOOM!='yes')"},
        ),
    ],
)
def test_a_draft_keeps_what_the_flags_say(text, flags, options, suffix, tmp_path):
    pytest.importorskip("openpyxl")
    instance = read(tmp_path, text, **options)
    assert_the_draft_gives(instance, PRODUCTS, tmp_path / "c.csv", *flags.split(), suffix=suffix)


def drafted(folder, text, name="m.csv"):
    (folder / "c.csv").write_text(text.replace(" / ", "\n"))
    files = PRODUCTS, "--coefficients", folder / "c.csv", "--output", folder / name
    assert main(["model", *map(str, files)]) == 0
    return folder / name


def rows_of(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8-sig").splitlines()))


def test_an_unclear_name_keeps_its_number(tmp_path):
    rows = rows_of(drafted(tmp_path, f"{ROWS} / optical,0.25"))
    assert [row["term"] for row in rows[-3:]] == ["wifi", "price", "?"]
    assert (rows[-1]["value"], rows[-1]["source"][:7]) == ("0.25", "optical")


def test_rival_models_each_get_a_column(tmp_path):
    price, question = rows_of(drafted(tmp_path, "term,MNL,Mixed / price,-0.01,-0.02"))
    assert (price["value:MNL"], price["value:Mixed"], question["term"]) == ("-0.01", "-0.02", "?")


def test_an_unknown_layout_gives_a_template(tmp_path):
    rows = rows_of(drafted(tmp_path, "nothing of use"))
    terms = ["none", "brand:acme", "brand:bolt", "brand:cato", "zoom", "wifi", "price"]
    assert [(row["term"], row["value"]) for row in rows] == [(term, "") for term in terms]


def test_a_draft_reads_back_under_its_own_flags(tmp_path):
    products, coefficients = tmp_path / "p.csv", tmp_path / "c.csv"
    products.write_text("product;Größe;price\nA;1;1,500\nB;0;2,250", "cp1252")
    coefficients.write_text("parameter;estimate\nGröße;1,255\nprice;-1,125", "cp1252")
    options = {"decimal": "comma", "encoding": "cp1252"}
    instance = bnb.from_coefficients(products, coefficients, **options)
    flags = (f"--{key}={value}" for key, value in options.items())
    assert_the_draft_gives(instance, products, coefficients, *flags, **options)


def test_an_edited_file_is_not_lost(tmp_path):
    (tmp_path / "m.csv").write_text("my edits")
    drafted(tmp_path, ROWS)
    assert (tmp_path / "m.csv.bak").read_text() == "my edits"


def test_a_name_stays_text_in_a_spreadsheet(tmp_path):
    openpyxl, text = pytest.importorskip("openpyxl"), f"{ROWS} / =HYPERLINK(1),0.25"
    assert rows_of(drafted(tmp_path, text))[-1]["source"].startswith("'=")
    cell = [*openpyxl.load_workbook(drafted(tmp_path, text, "m.xlsx")).active.rows][-1][-1]
    assert (cell.data_type, cell.value[:2]) == ("s", "=H")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("solve P --model m.csv --coefficients m.csv", "does not go with"),
        ("solve P --model m.csv --rename a=b", "--rename does not go with --model"),
        ("solve P --model m.csv --output m.csv", "in use as another file"),
        ("solve P --strict", "needs --coefficients"),
        ("model P --coefficients gone.csv --output new.csv", "No such file"),
        ("model P --coefficients m.csv --output m.csv", "in use as another file"),
    ],
)
def test_commands_that_are_refused(words, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    Path("m.csv").write_text("term,value\nprice,-0.01")
    assert main([str(PRODUCTS) if word == "P" else word for word in words.split()]) == 2
    assert cause in capsys.readouterr().err
    assert [each.name for each in tmp_path.iterdir()] == ["m.csv"]


@pytest.mark.slow
def test_damaged_files_end_in_a_result_or_a_clear_error(stated):
    rng, pieces = np.random.default_rng(0), [*',;"\n_-.e09(*:?', "", "nan", "effects", "b."]
    extra = " / price:100,1,2,,,,,,interpolated / price:200,1,2 / formula,matched / version,1"
    for _ in range(400):
        text = (TWO_CLASSES.replace("source", "source,coding") + extra).replace(" / ", "\n")
        for at in rng.integers(len(text), size=2):
            text = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 1, 6]) :]
        try:
            assert np.isfinite(stated(text, draws=2).expected_revenue([0]))
        except bnb.InputError as error:
            assert "\n" not in str(error)
