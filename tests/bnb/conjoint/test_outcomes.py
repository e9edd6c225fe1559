"""Read, doubt or stop: files that were once misread or refused, and what each message leads to."""

import csv
import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest

import bnb
from bnb.cli import main
from tests.bnb.conjoint.support import FAULTS, ONE, PRICE, TWO, objections, read, utilities

FOLDER = Path(__file__).with_name("outcomes")
CASES = {Path(c["coefficients"]).stem: c for c in json.loads((FOLDER / "cases.json").read_text())}
FAN = "speed,0.2 / quiet,0.5 / price,-0.05"
FANS = "term,value:a,value:b / speed,0.25,0.1 / quiet,0.3,0.9 / price,-0.03,-0.08"
ROWS = "acme,0.6 / bolt,0.2 / zoom,0.9 / wifi,0.5 / price,-0.015"
BOTH = "acme,0.6,-0.4 / bolt,0.2,0.7 / zoom,0.9,0.2 / wifi,0.5,1.1 / price,-0.015,-0.006"


def set_cell(column, value, term):
    def edit(rows):
        next(row for row in rows if row["term"] == term)[column] = value

    return edit


def renumber_the_prices(rows):
    for row in (row for row in rows if row["term"].startswith("price:")):
        row["term"] = f"price:{1.5 + int(row['term'][-1]) / 2}"


# For each case that is not read rightly: the model as its owner states it, or an edit of its draft.
STATED = {
    "numbered_constants_as_levels": f"term,value / constant,1.2 / warranty,0.15 / {FAN}",
    "unobserved_quality_dropped": f"term,value / xi,1 / {FAN}",
    "price_level_numbers_as_prices": renumber_the_prices,
    "centred_linear_price": set_cell("centre", 120, "price"),
    "centred_interaction": set_cell("centre", 120, "price"),
    "unmarked_lognormal_price": set_cell("distribution", "negative lognormal", "price"),
    "membership_called_a_scale": f"{FANS} / class_constant,0,{-2 + 0.8 * 3.5}",
    "several_specifications": f"term,value / {FAN}",
    "apollo_output_txt": f"term,value / {FAN}",
}


@pytest.fixture
def run(tmp_path, monkeypatch, capsys):
    """Return a function that runs a command among copies of the files."""
    shutil.copytree(FOLDER, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return lambda *words: (main([*words]), *capsys.readouterr())


def solving(case, *flags):
    return "solve", case["products"], "--max-products", "2", "--solver", "native", *flags


def is_right(case, out):
    expected = pytest.approx(case["revenue"] or np.nan, rel=case.get("tolerance", 2e-4))
    return json.loads(out)["revenue"] == expected


@pytest.mark.parametrize("name", CASES)
def test_each_case_has_a_right_outcome(name, run):
    case = CASES[name]
    command = solving(case, "--coefficients", case["coefficients"], "--json", *case["flags"])
    status, out, err = run(*command)
    if status:
        assert (status, err.count("\n"), "stop" in case["right"]) == (2, 1, True)
        # The command in the message works as it stands, and leaves something to settle.
        assert run(*shlex.split(err.partition(" run bnb ")[2]))[0] == 0
        assert run(*solving(case, "--model", "model.csv"))[0] == 2
        return
    doubts = json.loads(out)["fitted_model"]["doubts"]
    assert (is_right(case, out) and "read" in case["right"]) or (
        doubts and "doubt" in case["right"]
    )
    assert run(*command, "--strict")[0] == (2 if doubts else 0)


@pytest.mark.parametrize("name", [name for name in CASES if CASES[name]["revenue"]])
def test_each_revenue_comes_through_a_model_file(name, run):
    case, stated = CASES[name], STATED.get(name)
    flags = [] if stated else case["flags"]
    drafting = "model", case["products"], "--coefficients", case["coefficients"], *flags
    assert run(*drafting, "--output", "model.csv")[0] == 0
    if isinstance(stated, str):
        Path("model.csv").write_text(stated.replace(" / ", "\n"))
    elif stated:
        rows = list(csv.DictReader(Path("model.csv").read_text().splitlines()))
        stated(rows)
        with open("model.csv", "w", newline="") as file:
            csv.writer(file).writerows([rows[0].keys(), *(row.values() for row in rows)])
    status, out, err = run(*solving(case, "--model", "model.csv", "--json"))
    assert status == 0, err
    assert is_right(case, out)
    assert json.loads(out)["fitted_model"]["doubts"] == []


@pytest.mark.parametrize(
    ("name", "advice", "flags"),
    [
        (
            "unmarked_lognormal_price",
            "--negative-lognormal mu_price",
            "--negative-lognormal mu_price",
        ),
        ("several_specifications", "--estimates NAME", "--estimates 'full base'"),
    ],
)
def test_a_flag_that_a_message_names_gives_the_right_model(name, advice, flags, run):
    command = solving(CASES[name], "--coefficients", f"{name}.csv", "--json")
    assert advice in run(*command)[2]
    assert is_right(CASES[name], run(*command, *shlex.split(flags), "--strict")[1])


def test_numbered_prices_are_read_with_the_column_that_the_doubt_names(run):
    case = CASES["price_level_numbers_as_prices"]
    command = solving(case, "--coefficients", case["coefficients"], "--json")
    assert "price_level" in run(*command)[2]
    header, *lines = Path(case["products"]).read_text().splitlines()
    numbered = [f"{line},{2 * int(line[-1]) - 3}" for line in lines]
    Path(case["products"]).write_text("\n".join([f"{header},price_level", *numbered]))
    assert is_right(case, run(*command, "--strict")[1])


@pytest.mark.parametrize("name", ["membership_called_a_scale", "cholesky_terms"])
def test_no_flag_is_offered_that_would_solve_another_model(name, run):
    err = run(*solving(CASES[name], "--coefficients", f"{name}.csv"))[2]
    assert "--rename" not in err
    assert "--utility" not in err


def test_a_doubt_stands_wherever_the_answer_does(run):
    pytest.importorskip("plotly")
    files = (
        "products_2.csv",
        "--coefficients",
        "unobserved_quality_dropped.csv",
        "--solver",
        "native",
    )
    (doubt,) = bnb.from_coefficients(files[0], files[2]).fitted_model.doubts
    _, out, err = run("solve", *files, "--output", "a.csv")
    assert err.startswith(f"Doubt: {doubt}\n")
    assert out.splitlines()[0].startswith("status   optimal")
    assert out.splitlines()[1] == f"doubt    {doubt}"
    assert doubt in run("solve", *files, "--quiet", "--output", "a.json")[1]
    assert doubt in run("evaluate", *files, "--assortment", "Gale", "--output", "b.csv")[1]
    assert (
        doubt
        in run("sweep", *files, "--capacities", "1,2", "--output", "c.csv", "--plot", "c.html")[1]
    )
    for name in ("a.csv", "a.json", "b.csv", "c.csv", "c.html"):
        assert "such as unobserved quality" in Path(name).read_text(encoding="utf-8")


def test_an_ordinary_file_raises_no_doubt():
    tools = [each for each in FAULTS.with_name("tools").iterdir() if "pyblp" not in each.name]
    clean = ["no_heading", "price_between_levels", "interaction_as_r_writes_it", "fixed_parameter"]
    for path in [*tools, *(FAULTS / f"{name}.csv" for name in [*clean, "stars_and_brackets"])]:
        assert bnb.from_coefficients(FAULTS / "products.csv", path).fitted_model.doubts == [], path


def classes(form):
    """Return two classes with the shares 0.6 and 0.4, in rows of the given form."""
    pairs = zip(ROWS.split(" / "), (-0.4, 0.7, 0.2, 1.1, -0.006), strict=True)
    cells = [(row.split(",")[0], row.split(",")[1], other) for row, other in pairs]
    return " / ".join(form.format(k, each[0], each[k]) for k in (1, 2) for each in cells)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (f"term,est / {classes('class_{}_{},{}')} / (class)2,{np.log(2 / 3)}", TWO),
        (f"eq,parm,est / {classes('choice{},{},{}')} / share1,_cons,{np.log(1.5)}", TWO),
        (
            f"eq,parm,est / {classes('Class{},{},{}')} / Share1,_cons,{np.log(1.5)} / Fix,asc,1",
            TWO + 1,
        ),
        (",coef,std err / " + ROWS.replace("acme", "C(brand, Treatment('cato'))[T.acme]"), ONE),
        ("term,est / " + ROWS.replace("acme", "_intercept.acme") + " / _intercept.none,1", ONE - 1),
        (f"term,Class 1,Class 2 / {BOTH} / Class model,, / constant,0,{np.log(2 / 3)}", TWO),
        (f"term,B,L / {BOTH} / Class share (logit),0,{np.log(2 / 3)}", TWO),
        ("id,zoom,price / 1,0.9,€-0.015 / 2,0.2,€0.001 / 3,0.1,€-0.01", None),
        ("term,est,Rob.t-rat.(0),p-val(0) / " + ROWS.replace(" /", ",3,0.01 /") + ",3,0.01", ONE),
    ],
)
def test_other_spellings_that_are_read(text, expected, tmp_path):
    instance = read(tmp_path, text, strict=True)
    assert not any("left out" in note for note in instance.notes)
    if expected is None:
        assert utilities(instance)[:, 0] == pytest.approx([-1.5, 0.1, -1])
    else:
        assert utilities(instance) == pytest.approx(expected)
        assert instance.class_weight == pytest.approx([0.6, 0.4] if len(expected) == 2 else [1])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"term,est / {ROWS} / chol.zoom:wifi,0.3", "correlated tastes"),
        (f"term,est / {classes('{1}_{0},{2}')} / delta_2,1 / g_income_2,0.3", "class membership"),
        (f"eq,parm,est / {classes('Class{},{},{}')} / Share1,_cons,1 / Share1,age,2", "membership"),
        (f"term,est / {ROWS} / /Tnormal, / sd(zoom),0.4", "make your own draws"),
        ("id,acme,bolt,cato,$100,$150,$200 / 1,40,20,-60,50,0,-50", "zero-centred differences"),
        ("term,est,sigma^2 / price,-0.01,0.001 / zoom,1,4", "standard deviation of tastes"),
        ("term,est / price,-0.01 / mu_log_b_lens,1", "the mean of a logarithm"),
        ("id,zoom,price / Light users,1,-0.03 / Average users,2,-0.02 / Fans,4,-0.01", "a class"),
        ("term,young,old / zoom,0.3,(0.1) / price,-0.03,(0.02)", "minus signs"),
        ("term,a,b,Pooled / price,-0.01,-0.02,-0.03 / zoom,1,2,3", "all classes together"),
    ],
)
def test_other_spellings_that_are_questioned(text, words, tmp_path):
    assert words in objections(tmp_path, text)


@pytest.mark.parametrize("word", ["N/A", "n/a", "not applicable"])
def test_an_attribute_that_does_not_apply_adds_nothing(word, tmp_path):
    products = tmp_path / "p.csv"
    products.write_text(f"product,price,fan,hours\na,1,big,2\nb,1,small,3\nc,1,{word},{word}")
    instance = read(tmp_path, "price,big,small,hours / -1,0.5,-0.5,0.1", products, strict=True)
    assert utilities(instance)[0] == pytest.approx([-0.3, -1.2, -1])


def test_the_summary_lists_unused_columns_and_the_utility_of_buying_nothing(tmp_path):
    (rivals := tmp_path / "r.csv").write_text("product,price,maker\ntheirs,100,them")
    lines = read(tmp_path, "price,-0.01", rivals=rivals, none_utility=-np.inf).how_read
    assert "utility of buying nothing: -inf" in lines[2]
    assert lines[3].endswith("'brand', 'zoom', 'wifi', 'cost', 'maker'")


@pytest.mark.parametrize(
    "text",
    [
        "eq,parm,est / {} / Share1,_cons,1 / Share1,age,2".format(classes("Class{},{},{}")),
        f"term,est / {classes('class.{}.{},{}')} / (class)2,1 / income:class2,0.3",
    ],
)
def test_a_covariate_of_membership_stops_the_run(text, tmp_path):
    with pytest.raises(bnb.InputError, match="class membership"):
        read(tmp_path, text)


def test_a_level_that_is_not_on_offer_is_no_other_columns(tmp_path):
    (products := tmp_path / "p.csv").write_text("product,size,zoom,price\nA,2,yes,20\nB,3,0,30")
    text = "zoom_1,size:1,size:2,size:3,price / 0.5,-0.6,0.1,0.5,-0.1"
    assert utilities(read(tmp_path, text, products, strict=True))[0] == pytest.approx([-1.4, -2.5])


def test_a_name_may_span_two_columns(tmp_path):
    products = tmp_path / "p.csv"
    products.write_text("Title,Size,price\nTee,S,100\nTee,L,150\nCap,,200")
    with pytest.raises(bnb.InputError, match="--column product=HEADING for each"):
        read(tmp_path, "price,-0.01", products, headings={"product": "Title"})
    instance = read(tmp_path, "price,-0.01", products, headings={"product": ["Title", "Size"]})
    assert instance.products == ("Tee S", "Tee L", "Cap")
    assert utilities(instance)[0] == pytest.approx(-0.01 * PRICE[:3])
