"""Names and headings that say a little more than their reading uses."""

import numpy as np
import pytest

import bnb
from tests.bnb.conjoint.support import ONE, PRICE, TWO, objections, read, utilities

ROWS = "term,estimate / acme,0.6 / bolt,0.2 / zoom,0.9 / wifi,0.5 / price,-0.015"
BOTH = "acme,0.6,-0.4 / bolt,0.2,0.7 / zoom,0.9,0.2 / wifi,0.5,1.1 / price,-0.015,-0.006"
ACROSS = (
    "class,acme,bolt,zoom,wifi,price,{} / 1,0.6,0.2,0.9,0.5,-0.015,{} / "
    "2,-0.4,0.7,0.2,1.1,-0.006,{}"
)
GOODS = "product,colour,size,price\na,grey,500,1000\nb,red,1000,1500\nc,blue,2000,1200\n"


@pytest.fixture
def goods(tmp_path):
    (tmp_path / "goods.csv").write_text(GOODS)
    return tmp_path / "goods.csv"


@pytest.mark.parametrize(
    "headings",
    ["Class 1 (45%),Class 2 (30%)", "Class 1 (120),Class 2 (80)", "Class 1 N: 120,Class 2 N: 80"],
)
def test_sizes_in_the_names_of_classes_are_not_dropped_in_silence(headings, tmp_path):
    assert "If the names hold their sizes" in objections(tmp_path, f"term,{headings} / {BOTH}")


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("nobs", ACROSS.format("nobs", 600, 200)),
        ("Prior likelihood", f"term,Class 1,Class 2 / {BOTH} / Prior likelihood,0.75,0.25"),
    ],
)
def test_sizes_named_like_a_figure_of_the_fit_get_advice_that_works(name, text, tmp_path):
    assert f"--rename '{name}=class_weight'" in objections(tmp_path, text)
    instance = read(tmp_path, text, rename={name: "class_weight"}, strict=True)
    assert instance.class_weight == pytest.approx([0.75, 0.25])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (ROWS.replace("zoom", "-zoom"), "sign or divisor"),
        (ROWS.replace("acme", "brand!=acme"), "sign or divisor"),
        (ROWS.replace("price", "price/100"), "rescaled price"),
        (f"{ROWS} / price_df,0.1", "if it is a coefficient"),
        (f"{ROWS} / Bolt S,0.7", "--rename 'Bolt S='"),
    ],
)
def test_a_name_that_only_nearly_fits_is_questioned(text, expected, tmp_path):
    assert expected in objections(tmp_path, text)


def test_a_level_that_looks_like_a_deviation_can_be_left_out(tmp_path):
    instance = read(tmp_path, f"{ROWS} / Bolt S,0.7", rename={"Bolt S": None}, strict=True)
    assert utilities(instance) == pytest.approx(ONE)


@pytest.mark.parametrize(
    "text",
    [
        f"{ROWS} / brand_other,0.3",
        f"{ROWS} / ASC_BOLT_S,0.3",
        ROWS.replace("acme", "brand-acme").replace("wifi", "wi-fi"),
        ACROSS.format("iteration", 600, 200),
    ],
)
def test_their_ordinary_neighbours_raise_no_doubt(text, tmp_path):
    assert objections(tmp_path, text) == ""


@pytest.mark.parametrize(
    "rows",
    [
        "colour_gray;0,3 / colour_red;0,1 / colour_blue;0,5",
        "size_500;0,1 / size_1.000;0,2 / size_2000;0,3",
    ],
)
def test_a_level_in_another_spelling_is_not_taken_for_the_base(rows, goods, tmp_path):
    text = f"term;estimate / {rows} / price;-0,001"
    assert "may mean it" in objections(tmp_path, text, products=goods)


def test_a_tested_price_with_a_point_for_thousands_is_refused(goods, tmp_path):
    text = "term;value;coding\nprice:900;0,5;interpolated\nprice:1.500;-0,5;\nprice:2000;-0,6;\n"
    (tmp_path / "m.csv").write_text(text)
    with pytest.raises(bnb.InputError, match=r"row 3, column 'term'.*thousands mark"):
        bnb.from_model(goods, tmp_path / "m.csv")
    (tmp_path / "m.csv").write_text(text.replace("1.500", "1500"))
    assert utilities(bnb.from_model(goods, tmp_path / "m.csv"))[0, 1] == pytest.approx(-0.5)
    text = "term;value / Price 900;0,5 / Price 1.500;-0,5 / Price 2000;-0,6"
    assert "thousands mark" in objections(tmp_path, text, products=goods)


def test_a_column_of_other_distributions_is_no_remark(goods, tmp_path):
    (tmp_path / "m.csv").write_text("term,value,sd,type\nprice,-0.002,0.001,triangular\n")
    with pytest.raises(bnb.InputError, match="column 'type'"):
        bnb.from_model(goods, tmp_path / "m.csv")


@pytest.mark.parametrize(
    "text",
    [f"term,Model Y owners,Others / {BOTH}", f"term,seg_1,seg_2 / {BOTH} / Relative size,0.5,0.5"],
)
def test_classes_that_a_release_read_rightly_get_a_doubt_and_no_stop(text, tmp_path):
    instance = read(tmp_path, text)
    assert utilities(instance) == pytest.approx(TWO)
    assert instance.fitted_model.doubts


@pytest.mark.parametrize("name", ["log_price", "lnprice", "price (log)"])
def test_a_function_of_a_column_is_sent_to_a_formula_and_not_to_a_renaming(name, tmp_path):
    text = ROWS.replace("price,-0.015", f"{name},-0.5")
    assert "--utility" in (stop := objections(tmp_path, text))
    assert "--rename" not in stop
    instance = read(tmp_path, text, utility=f'matched + b["{name}"] * log(price)', strict=True)
    assert utilities(instance) == pytest.approx(ONE + 0.015 * PRICE - 0.5 * np.log(PRICE))
