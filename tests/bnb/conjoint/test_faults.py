"""Files that once gave `optimal` for another model, and others of the same kinds."""

import json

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
    ONE,
    PRICE,
    TWO,
    WIFI,
    ZOOM,
    objections,
    read,
    utilities,
)

CASES = json.loads((FAULTS / "cases.json").read_text())
ROWS = "acme,0.6 / bolt,0.2 / zoom,0.9 / wifi,0.5 / price,-0.015"
BOTH = "acme,0.6,-0.4 / bolt,0.2,0.7 / zoom,0.9,0.2 / wifi,0.5,1.1 / price,-0.015,-0.006"


def beside(heading, first, second):
    """Two respondents, with one more column."""
    rows = f"1,0.6,0.2,0.9,0.5,-0.015,{first} / 2,-0.4,0.7,0.2,1.1,-0.006,{second}"
    return f"id,acme,bolt,zoom,wifi,price,{heading} / {rows}"


def widened(heading, *columns):
    """One model, with further columns that are functions of the estimate."""
    pairs = (row.split(",") for row in ROWS.split(" / "))
    rows = (",".join([n, b, *(f"{f(float(b)):.4g}" for f in columns)]) for n, b in pairs)
    return " / ".join([heading, *rows])


def se(b):
    return abs(b) / 5 + 0.001


def low(b):
    return b - 1.96 * se(b)


def high(b):
    return b + 1.96 * se(b)


def ratio(b):
    return b / se(b)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["file"])
def test_each_case_without_flags_and_with_them(case, capsys):
    def revenue(*flags):
        files = FAULTS / case["products"], "--coefficients", FAULTS / case["file"]
        how = "--max-products", "2", "--solver", "native", "--json", "--quiet"
        status = main(["solve", *map(str, files), *how, *flags])
        out, err = capsys.readouterr()
        assert status == 0 or (status, err.count("\n")) == (2, 1)
        assert status == 0 or not case["flags"] or case["flags"][0] in err or "--rename" in err
        return json.loads(out)["revenue"] if status == 0 else None

    right, plain = pytest.approx(case["revenue"], abs=1e-6), revenue()
    if case["right"] != "flags":
        assert plain in {"read": [right], "refuse": [None]}.get(case["right"], [right, None])
    assert revenue(*case["flags"]) == right


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (ROWS, ONE),
        ("constant,0.25 / " + ROWS, ONE + 0.25),
        (ROWS.replace(",", ";").replace(".", ","), ONE),
        ("My model / " + ROWS, ONE),
        (",0 / " + ROWS, ONE),
        ('"","x" / ' + ROWS, ONE),
        ("brand,estimate / " + ROWS, ONE),
        ("term,young,old / " + BOTH, TWO),
        ("term,1,2 / " + BOTH, TWO),
        ("term,P1,P2 / " + BOTH, TWO),
        ("term,lower,upper / " + BOTH, TWO),
        (widened("term,b,se,t,p", se, ratio, lambda b: 0.01), ONE),
        (widened("term,estimate,robust,lo,hi,OR", se, low, high, np.exp), ONE),
        (widened("term,mean,sd,hdi_3%,hdi_97%", se, low, high), ONE),
        (widened("term,mean,sd,lower,upper", se, low, high), ONE),
        (
            widened("term,mean,sd", se).replace("sd", "sd,95% CI").replace(" / b", ",[0; 1] / b"),
            ONE,
        ),
        (widened("term,Estimate,SD,z", se, ratio), ONE),
        (f"term,est / {ROWS} / LL,-812.3 / AIC,1634.6 / N,1200 / Pseudo R2,0.21", ONE),
        (
            "acme,0.6** / bolt,0.2 [0.1; 0.3] / zoom,0.9 ± 0.2 / wifi,0.5† / price,−0.015",
            ONE,
        ),
        (f"term,est / {ROWS} / cato,(base)", ONE),
        (f"term,est / {ROWS} / price:brandacme,0.002", ONE + 0.002 * PRICE * ACME),
        (f"term,est / {ROWS} / zoom x wifi,1 / brand:bolt:zoom,2", ONE + ZOOM * (WIFI + 2 * BOLT)),
        (f"term,est / {ROWS.replace('zoom', 'zoomTRUE')}", ONE),
        (beside("age", 34, "N/A"), TWO),
        (
            "id,Brand,,Price,, / ,acme,bolt,100,150,200 / 1,0.6,0.2,0,-1,-2",
            [0.6 * ACME + 0.2 * BOLT + 2 - PRICE / 50],
        ),
        (beside("Gamma", 0.3, -0.2), TWO),
        (beside("Delta", 0.3, 0.2), TWO),
        (beside("x", 1, 2).replace("/ 1,", "/ 18-34,").replace("/ 2,", "/ 35+,"), TWO),
        (f"term,2023,2024 / {BOTH}".replace("term", "Merkmal"), TWO),
        (widened("term,Class 1,t", ratio), ONE),
        (widened(",Mean,SD,Naive SE", se, se), ONE),
        (widened("node,mean,sd,err,a,b", se, abs, low, high), ONE),
        ("term,Average Utilities / " + ROWS, ONE),
        (f"term,a,b / {BOTH}".replace("-0.4", "(0.4)").replace("-0.015", "(0.015)"), TWO),
        (
            "term,coef / " + ROWS.replace(",0.6", " / _cons,0.6").replace(",0.2", " / _cons,0.2"),
            ONE,
        ),
        (beside("RLH", "N/A", 0.4), TWO),
        (beside("acme_se", 0.1, 0.2), TWO),
        (beside("asc_dyno", 0.3, 0.2), TWO),
        (beside("x", 1, 2).replace("id,", "segment,").replace("/ 1,", "/ Value,"), TWO),
    ],
)
def test_what_is_read_with_no_flag(text, expected, tmp_path):
    assert utilities(read(tmp_path, text)) == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    "text",
    [
        f"term,Class 1 (60%),Class 2 (40%) / {BOTH}",
        f'term,"young (n=1,200)",old (n=800) / {BOTH}',
        f"term,young,old / ,(60%),(40%) / {BOTH}".replace("/ ,(", "/ size,("),
        f"term,young,old / {BOTH} / Class probabilities / Constant,{np.log(1.5)},0",
        "class,share,term,estimate / "
        + " / ".join(
            f"{k},{0.8 - k / 5:.1f},{row.split(',')[0]},{row.split(',')[k]}"
            for k in (1, 2)
            for row in BOTH.split(" / ")
        ),
        f"Segment sizes,60%,40% / term,a,b / {BOTH}",
        f"term,Value,Average Joe / {BOTH} / share,0.6,0.4",
        "term,Mean,young,old / price,-0.0114,-0.015,-0.006 / acme,0.2,0.6,-0.4 / bolt,0.4,0.2,0.7"
        " / zoom,0.62,0.9,0.2 / wifi,0.74,0.5,1.1 / size,100,60,40",
    ],
)
def test_the_classes_sizes_are_found(text, tmp_path):
    instance = read(tmp_path, text)
    assert utilities(instance) == pytest.approx(TWO)
    assert instance.class_weight == pytest.approx([0.6, 0.4])


@pytest.mark.parametrize(
    ("text", "words", "options", "expected"),
    [
        ("mu,1.3 / " + ROWS, "a scale", {"utility": "b.mu * matched"}, 1.3 * ONE),
        (f"term,est / mu,1.3 / {ROWS}", "a scale", {"rename": {"mu": None}}, ONE),
        (
            f"term,est / {ROWS} / size,0.3",
            "size of the only class",
            {"rename": {"size": None}},
            ONE,
        ),
        (f"term,est / {ROWS} / cato,", "empty", {"rename": {"cato": None}}, ONE),
        (widened("term,Koeff,Fehler", se), "a statistic", {"estimates": "koeff"}, ONE),
        (widened("term,K,von,bis", low, high), "a statistic", {"estimates": "K"}, ONE),
        (widened("term,K,v,w", se, ratio), "statistics of the first", {"estimates": "K"}, ONE),
        (f"term,(1),(2) / {BOTH}", "may be models", {"estimates": "(1)"}, ONE),
        (f"term,m1,m2 / {BOTH}", "may be models", {"estimates": ["m1", "m2"]}, TWO),
        (f"term,base,full / {BOTH} / AIC,812,790", "of its own", {"estimates": "base"}, ONE),
        (
            f"term,Estimate,Model 2 / {BOTH}",
            "may be a model",
            {"estimates": "estimate"},
            ONE,
        ),
        (f"term,Value,Premium / {BOTH}", "or a class", {"estimates": ["Value", "Premium"]}, TWO),
        (f",MNL,Mixed / term,coef,coef / {BOTH}", "of its own", {"estimates": "MNL"}, ONE),
        (f"term,DE,SE / {BOTH}", "like a statistic's", {"estimates": ["DE", "SE"]}, TWO),
        (
            f"term,Average users,Fans / {BOTH}",
            "like a statistic's",
            {"estimates": "average users"},
            ONE,
        ),
        (f"term,a,b / {BOTH} / ,(0.1),(0.1) / N,900,900", "of its own", {"estimates": "a"}, ONE),
        (f"term,(1),(2) / {BOTH} / zoom:wifi,,0.3", "empty", {"estimates": "(1)"}, ONE),
        (f"term,a,b / {BOTH} / Befragte,180,120", "a weight", {"rename": {"Befragte": None}}, TWO),
        (
            f"Exponent,0.5 / term,est / {ROWS}",
            "outside the table",
            {"rename": {"Exponent": None}},
            ONE,
        ),
        (
            "term,young,old,All / acme,0.6,-0.4,0.2 / bolt,0.2,0.7,0.4 / zoom,0.9,0.2,0.62 / "
            "wifi,0.5,1.1,0.74 / price,-0.015,-0.006,-0.0114",
            "'All' was ignored as the fit of all classes",
            {"rename": {"All": None}},
            TWO,
        ),
        (BOTH, "a heading is missing", {"estimates": "(column 2)"}, ONE),
        (
            beside("x", 1, 2)
            .replace("id,", "fit,")
            .replace("/ 1,", "/ MNL,")
            .replace("/ 2,", "/ MXL,"),
            "a model of its own",
            {"estimates": "MNL", "rename": {"x": None}},
            ONE,
        ),
        (
            beside("ASC_optout_1", 1, 2),
            "buying nothing",
            {"rename": {"ASC_optout_1": "none"}},
            TWO - [[1], [2]],
        ),
        (beside("status quo", 1, 2), "buying nothing", {"rename": {"status quo": None}}, TWO),
        (beside("Anteil", 85, 15), "a weight", {"rename": {"Anteil": "class_weight"}}, TWO),
        (beside("sampleWeight", 2, 3), "a weight", {"rename": {"sampleWeight": None}}, TWO),
        (
            beside("scalePar", 2, 3),
            "a scale",
            {"utility": "b.scalePar * matched"},
            TWO * [[2], [3]],
        ),
        (beside("iv.cheap", 0.5, 0.7), "a nest", {"rename": {"iv.cheap": None}}, TWO),
        (beside("delta", 0, 1), "membership", {"rename": {"delta": "class_constant"}}, TWO),
        (
            beside("boltwifi", 1, 1),
            "a product",
            {"rename": {"boltwifi": "brand:bolt*wifi"}},
            TWO + BOLT * WIFI,
        ),
        (
            beside("lnprice", -1, -1),
            "--utility",
            {"utility": "matched + b.lnprice * log(price)"},
            TWO - np.log(PRICE),
        ),
        (ROWS.replace("price", "beta_cost"), "seller's", {"rename": {"beta_cost": "price"}}, ONE),
        (ROWS.replace("-0.015", "0.015"), "rises", {"utility": "matched - b.price * price"}, ONE),
        (ROWS.replace("-0.015", "0.015"), "rises", {"utility": "matched"}, ONE + 0.03 * PRICE),
        (
            "term,WTP / acme,40 / zoom,60",
            "willingness to pay",
            {"utility": "0.01 * (matched - price)"},
            [0.4 * ACME + 0.6 * ZOOM - 0.01 * PRICE],
        ),
        (
            beside("dyno", 1, 2),
            "if 'dyno' is a level",
            {"effects_coded": ["brand"], "rename": {"dyno": "brand:dyno"}},
            TWO - np.outer([1.8, 2.3], CATO),
        ),
    ],
)
def test_what_is_questioned_until_a_flag_settles_it(text, words, options, expected, tmp_path):
    assert words in objections(tmp_path, text, effects_coded=options.get("effects_coded", ()))
    assert utilities(read(tmp_path, text, **options)) == pytest.approx(np.array(expected))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ROWS.replace("0.6", "#DIV/0!"), "is not a number"),
        ("term,est / " + ROWS.replace("0.6", "about 0.6"), "is not a number"),
        (
            widened("term,Class 1,Class 2", abs).replace(",0.6,0.6", ",0.6,x") + " / share,0.6,0.4",
            "not a number",
        ),
        ("term,Class 1,Class 2 / " + ROWS.replace(" /", ",#REF! /") + ",#REF!", "few numbers"),
        (beside("x", 1, 2) + " / 3,NA,NA,NA,NA,NA,NA", "not a number"),
    ],
)
def test_a_damaged_row_is_not_dropped(text, words, tmp_path):
    with pytest.raises(bnb.InputError, match=words):
        read(tmp_path, text)


def test_a_misspelt_level_is_not_dropped_without_a_doubt(tmp_path):
    text = "term,young,old / " + BOTH.replace("acme", "Akmé Inc.")
    assert "'acme', 'cato' all count as 0" in objections(tmp_path, text)


def test_the_makers_cost_can_still_be_meant(tmp_path):
    instance = read(tmp_path, "B_COST,-0.01 / zoom,1", rename={"B_COST": "cost"})
    assert utilities(instance)[0] == pytest.approx(ZOOM - 0.01 * np.array(instance.columns["cost"]))
    assert "No coefficient multiplies 'price'" in " ".join(instance.notes)


def test_effects_coding_of_a_flag_and_in_an_interaction(tmp_path):
    instance = read(tmp_path, f"{ROWS} / acme:wifi,2", effects_coded=["Brand", "zoom"])
    expected = ONE - 0.8 * CATO + 0.9 * (ZOOM - 1) + 2 * (ACME - CATO) * WIFI
    assert utilities(instance) == pytest.approx(expected)
    listed = read(tmp_path, f"term,est / {ROWS} / cato,ref", effects_coded="brand")
    assert utilities(listed) == pytest.approx(ONE - 0.8 * CATO)
    for name, words in (("colour", "no column 'colour'"), ("price", "of a level of 'price'")):
        with pytest.raises(bnb.InputError, match=words):
            read(tmp_path, ROWS, effects_coded=name)


@pytest.mark.parametrize(
    ("levels", "prices", "expected"),
    [
        ("price_100,1 / price_150,0.2 / price_200,-1.2", (125, 175), (0.6, -0.5)),
        ("$79,1.3 / $129,0.3 / $199,-1.5", (104, 129), (0.8, 0.3)),
        ("Price 100 EUR,0 / Price 200 EUR,-2", (110, 150, 200), (-0.2, -1, -2)),
        ("150.price,-1 / 200.price,-3", (100, 125, 150), (0, -0.5, -1)),
        ("price_100,1.2 / price_200,-1.3", (100, 150, 200), (1.2, 0, -1.3)),
        ("price_100,2 / price_150,1", (100, 150, 200), (2, 1, 0)),
        ("price_150,-1 / price_200,-3", (150, 160, 200), (-1, -1.4, -3)),
        ("price_150,-1 / price_200,-3", (150, 200, 260), "may not have been tested"),
        ("price_150,-1 / price_200,-3", (90, 175), "outside the tested"),
        ("price_100,1.3 / price_150,0.2 / price_200,-1.4", (100, 260), "may not have been tested"),
        ("price_100,0 / price_150,-1", (50, 100, 150), "may not have been tested"),
        ("price_100,0 / price_150,-1", (100, 150, 200), "outside the tested"),
        ("price_1,1 / price_2,0 / price_3,-1", (175.99, 199), "price_level"),
        ("price_100,1 / price_250,-2", (100, 130, 250), "If it is not the base level"),
        ("price_1,1 / price_2,0 / price_3,-1", (1.5, 2), "names a tested price"),
        ("price_100,0 / price_150,1 / price_200,2", (100, 175), "rises with price"),
    ],
)
def test_prices_between_the_tested_levels(levels, prices, expected, tmp_path):
    products = tmp_path / "p.csv"
    products.write_text("product,price\n" + "".join(f"p{each},{each}\n" for each in prices))
    if isinstance(expected, str):
        assert expected in objections(tmp_path, f"term,estimate / {levels}", products=products)
    else:
        instance = read(tmp_path, f"term,estimate / {levels}", products)
        assert utilities(instance)[0] == pytest.approx(expected, abs=1e-12)


def test_apollos_lognormal_names(tmp_path):
    text = ",Estimate / mu_log_b_price,-4 / sigma_log_b_price,-0.5 / mu_log_b_zoom,0.1"
    with pytest.raises(bnb.InputError, match="--lognormal mu_log_b_zoom"):
        read(tmp_path, text)
    drawn = utilities(read(tmp_path, text, lognormal=["zoom"], draws=4096))
    logarithm = np.log(-drawn[:, 0] / 100)
    assert (logarithm.mean(), logarithm.std()) == pytest.approx((-4, 0.5), abs=2e-3)
    assert drawn[:, 2] - 2 * drawn[:, 0] == pytest.approx(np.exp(0.1))


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("term,mean,sd,min,max / price,-0.01,0,-0.01,-0.01 / zoom,1,0.5,0,2", {}),
        (
            "term,mean,sd,2.5%,97.5% / price,-0.01,0,-0.02,0 / zoom,1,0.5,0,2",
            {"rename": {"sd": "sd"}},
        ),
        ("term,Mean (SD) / price,-0.01 / zoom,1 (0.5)", {}),
        (",Mean,,SD, / term,Est,SE,Est,SE / price,-0.01,0.002,, / zoom,1,0.1,0.5,0.2", {}),
        ("term,Mean,Heterogeneity / price,-0.01, / zoom,1,0.5", {}),
        ("term,Mean,lower,upper,SD / price,-0.01,-0.02,0, / zoom,1,0.8,1.2,0.5", {}),
        ("Name,Value / B_PRICE,-0.01 / B_PRICE_S,0 / B_ZOOM,1 / B_ZOOM_S,0.5", {}),
        ("what,kind,est / price,Mean,-0.01 / zoom,Mean,1 / ,SD,0.5", {}),
        ("stat,price,zoom / mean,-0.01,1 / sd,0,0.5", {}),
        ("term,MNL,Mixed,sd / price,-0.02,-0.01, / zoom,2,1,0.5", {"estimates": "Mixed"}),
        ("term,estimate / price,-0.01 / zoom,1 / Sigma1,0.5", {"rename": {"Sigma1": "sd zoom"}}),
    ],
)
def test_the_spread_of_tastes(text, options, tmp_path):
    price, zoom = read(tmp_path, text, **options).fitted_model.coefficients
    assert (price.mean, price.deviation) == (-0.01, None)
    assert (zoom.mean, zoom.deviation, zoom.distribution) == (1, 0.5, "normal")


def test_another_models_spread_is_not_used(tmp_path):
    text = "term,MNL,Mixed,sd / price,-0.02,-0.01, / zoom,2,1,0.5"
    assert len(read(tmp_path, text, estimates="MNL").classes) == 1


def test_sheets(tmp_path):
    pd = pytest.importorskip("pandas")
    raw = pd.read_csv(FAULTS / "brand_not_sold.csv").drop(columns="dyno")

    def read_book(chosen=None, strict=False, **sheets):
        with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
            for title, frame in sheets.items():
                frame.to_excel(book, sheet_name=title, index=False)
        files = FAULTS / "products.csv", tmp_path / "book.xlsx"
        return bnb.from_coefficients(*files, coefficients_sheet=chosen, strict=strict)

    instance = read_book(About=pd.DataFrame({"id": ["fitted in May"], "mean": [3]}), Raw=raw)
    assert utilities(instance) == pytest.approx(TWO)
    assert instance.fitted_model.set_aside["sheet 'About'"] == "not the coefficients"
    sizes = pd.DataFrame({"class": [1, 2], "share": [0.9, 0.1]})
    for others, words in (({"Scaled": raw * 30}, "all fit"), ({"Sizes": sizes}, "their sizes")):
        with pytest.raises(bnb.InputError, match=words):
            read_book(**others, Raw=raw, strict=True)
        assert utilities(read_book("Raw", **others, Raw=raw)) == pytest.approx(TWO)


def test_the_model_is_shown_before_the_search_and_given_as_data(capsys):
    files = str(FAULTS / "products.csv"), str(FAULTS / "brand_not_sold.csv")
    model = bnb.from_coefficients(*files).fitted_model
    assert (
        main(["solve", files[0], "--coefficients", files[1], "--solver", "native", "--json"]) == 0
    )
    out, err = capsys.readouterr()
    assert json.loads(out)["fitted_model"] == model.to_json()
    assert err.startswith(f"{model}\n")
    assert str(model).startswith("Doubt: 'dyno' was ignored")
    assert model.warnings[0].startswith("No product has an attribute or level for these")
    assert model.coefficients[0] == bnb.Coefficient(
        "acme", "brand:acme", -0.4, pytest.approx(0.1), 0.6
    )
    assert model.set_aside == {"column 'id'": "a label"}


def test_class_constants_give_shares(tmp_path):
    instance = read(tmp_path, beside("delta", 0, 1), rename={"delta": "class_constant"})
    assert instance.class_weight == pytest.approx(special.softmax([0, 1]))


@pytest.mark.parametrize(
    ("name", "flags", "today", "other"),
    [
        ("long_with_count", ["--column", "other=count"], (2, 12), (2, 1)),
        ("free_product_v0", ["--none-row", ""], (2, 1), (3, 1)),
        ("names_differ_in_spaces", ["--exact-names"], None, (3, 1)),
    ],
)
def test_a_table_with_two_readings_names_the_flag(name, flags, today, other, tmp_path, capsys):
    def size(*flags):
        saved = str(tmp_path / "saved.json")
        if main(["convert", str(FAULTS / f"{name}.csv"), "--output", saved, *flags]) == 0:
            instance = bnb.read_instance(saved)
            return len(instance.products), instance.class_weight.sum()

    assert size() == today
    assert flags[0] in capsys.readouterr().err
    assert size(*flags) == other
