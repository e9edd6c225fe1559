import itertools
import json

import numpy as np
import pytest
from scipy import integrate, special, stats

import bnb
from bnb.cli import main
from tests.bnb.reading.test_forms import saved

pd = pytest.importorskip("pandas")

PRODUCTS = "product,brand,size,large,price\nBasic,Acme,Small,0,4\nPlus,Zenith,Large,1,8\n"
SAWTOOTH = """"Respondent ID","RLH","Acme","Zenith","Small","Large","$4","$8","NONE"
1,0.61,0.8,-0.8,-0.3,0.3,1.1,-1.1,0.4
2,0.48,-0.5,0.5,0.2,-0.2,0.6,-0.6,-1.2
"""
APOLLO = """"","Estimate","Std.err.","t-ratio(0)"
"asc_basic",0,NA,NA
"b_price_a",-0.4,0.05,-8
"b_price_b",-0.1,0.02,-5
"delta_a",0.3,0.1,3
"""
BIOGEME = ",Value,Rob. Std err,Rob. t-test\nASC_PLUS,0.3,0.1,3\nB_PRICE,-0.4,0.05,-8\n"
LOGITR = '"","Estimate","Std. Error"\n"price",-0.4,0.05\n"large",0.7,0.1\n"sd_large",-0.5,0.2\n'


@pytest.fixture
def read(tmp_path):
    def from_texts(coefficients, products=PRODUCTS, rivals=None, **options):
        texts = {"p.csv": products, "c.csv": coefficients, "r.csv": rivals}
        paths = [text and saved(tmp_path, text, name) for name, text in texts.items()]
        return bnb.from_coefficients(*paths, **options)

    return from_texts


def utilities(instance):
    return np.log(instance.preference / instance.no_purchase[:, np.newaxis])


@pytest.mark.slow
def test_a_row_for_each_respondent(read):
    instance = read(SAWTOOTH, PRODUCTS.replace(",large", ",wide"))
    assert utilities(instance) == pytest.approx(np.array([[1.2, -2.0], [1.5, 0.9]]))
    assert "'Respondent ID', 'RLH'" in instance.how_read[-1]


def test_a_row_for_each_parameter(read):
    assert utilities(instance := read(BIOGEME)) == pytest.approx(np.array([[-1.6, -2.9]]))
    assert "'product:Basic'" in instance.notes[0]
    assert utilities(instance := read(APOLLO)) == pytest.approx(
        np.array([[-1.6, -3.2], [-0.4, -0.8]])
    )
    assert instance.class_weight == pytest.approx(special.softmax([0.3, 0]))
    instance = read("term,young,old\nprice,-1,-2\nbrandZenith,1,0\nshare,0.3,0.7")
    assert (instance.classes, instance.class_weight.tolist()) == (("young", "old"), [0.3, 0.7])
    assert utilities(instance) == pytest.approx(np.array([[-4, -7], [-8, -16]]))


@pytest.mark.parametrize(
    ("coefficients", "words"),
    [
        ("id,prise,large\n1,-1,1\n2,-1,2", "no attribute fits 'prise'; nothing fits the products'"),
        ("id,price,Acme,Zenit\n1,-1,1,2\n2,-1,2,1", "no attribute fits 'Zenit'"),
        (BIOGEME + "LAMBDA,2,1,1", "no attribute fits 'LAMBDA'"),
        (APOLLO.replace("delta_a", "other"), "give --rename NAME=COLUMN"),
        (LOGITR + '"sd_price_large",0.1,0.1', "'sd_price_large'"),
        ("term,estimate\nprice,-1\nbrandAcme,1\nincome:price,2", "fits 'income:price'"),
        (
            "id,price,brand_Acme,brand_Zenithh,large,Small\n1,-1,1,1,1,1\n2,-1,1,1,1,1",
            "'brand_Zenithh'",
        ),
        ("id,price,Acme,large,Small,price_large\n1,-1,1,1,1,1\n2,-1,1,1,1,1", "'price_large'"),
        ("id,price,b_price\n1,-1,1", "'price' and 'b_price' both fit price"),
        ("id,price,brand\n1,-1,1", "row 2, column 'brand': 'Acme' is not a number"),
        ("id,price,large\n1,-1,\n2,-1,1", "row 2, column 'large': the cell is empty"),
        ("id,price,size\n1,-1,1\n2,-1,3", "'size' could be the class's or a coefficient"),
    ],
)
def test_what_may_have_been_missed_stops_the_run(coefficients, words, read):
    with pytest.raises(bnb.InputError, match=words):
        read(coefficients)


def test_a_level_that_was_not_estimated_is_no_base_level(read):
    with pytest.raises(bnb.InputError, match="no coefficient for 'size:Medium'"):
        read(SAWTOOTH, PRODUCTS.replace(",large", ",wide") + "Mid,Acme,Medium,1,4")


def test_brands_that_are_not_on_offer_are_noted(read):
    instance = read("id,Acme,Other,price\n1,1,2,-1\n2,0,1,-1", "product,brand,price\np,Acme,2")
    assert "for these coefficients: 'Other'" in instance.notes[0]


def test_a_mapping_settles_names(read):
    rename = {"cost": "price", "z": "brand:Zenith", "opt": "none", "w": "class_weight", "x": None}
    instance = read("cost,z,opt,w,x\n-1,2,-3,1,9\n-2,0,0,3,9", rename=rename)
    assert utilities(instance) == pytest.approx(np.array([[-1, -3], [-8, -16]]))
    assert instance.class_weight.tolist() == [0.25, 0.75]
    with pytest.raises(bnb.InputError, match="there is no coefficient 'y'"):
        read(BIOGEME, rename={"y": "price"})


def test_rivals_join_buying_nothing(read):
    rivals = "product,large,price\nTheirs,1,5\nOther,0,1"
    instance = read("price,large,none\n-0.5,1,-1", rivals=rivals)
    shares = special.softmax([-2, -1.5, -0.5, -1])
    breakdown = bnb.evaluate(instance, ["Basic"])
    assert [breakdown.purchase_rate, *breakdown.rivals.values()] == pytest.approx(shares[:3])
    forced = bnb.evaluate(read("price,large\n-0.5,1", rivals=rivals, none_utility=-np.inf), [0])
    assert forced.purchase_rate + sum(forced.rivals.values()) == pytest.approx(1)
    with pytest.raises(bnb.InputError, match="csv: there is no column 'large'"):
        read("price,large\n-0.5,1", rivals="product,price\nTheirs,5")


@pytest.mark.parametrize("options", [{}, {"lognormal": ["large"]}, {"negative_lognormal": "large"}])
def test_fresh_draws_agree_with_quadrature(options, read):
    def earned(z):
        beta = 0.7 + 0.5 * z
        beta = (1 if "lognormal" in options else -1) * np.exp(beta) if options else beta
        return special.softmax([-1.6, beta - 3.2, 0])[:2] @ [4, 8] * stats.norm.pdf(z)

    instance, exact = read(LOGITR, draws=20, seed=4, **options), integrate.quad(earned, -8, 8)[0]
    result = bnb.solve(instance.constrained(bnb.at_least(2)), solver="native")
    assert abs(result.fresh.revenue - exact) < 5 * result.fresh.standard_error < 1e-3
    assert 0 < abs(result.revenue - exact) < 0.2
    assert len(instance.classes) == 20
    assert read(LOGITR, draws=20, seed=4, **options).sha256() == instance.sha256()
    assert read(LOGITR, draws=20, seed=5, **options).sha256() != instance.sha256()
    assert bnb.solve(instance.replace(no_purchase=2), solver="native").fresh is None


@pytest.mark.parametrize("seed", range(40))
@pytest.mark.slow(keep=15)
def test_any_spelling_and_saved_form_gives_the_same_model(seed, tmp_path):
    rng = np.random.default_rng(seed)
    n, m, brands = 7, rng.integers(2, 5), ["Café Uno", "Zenith", "B2"]
    brand, wifi, price = np.arange(n) % 3, rng.integers(0, 2, n), rng.integers(4, 40, n) / 4
    worth = rng.normal(size=(m, 5)).round(3) + 0.0001
    worth[:, 3] = -abs(worth[:, 3])
    expected = np.column_stack([np.zeros(m), worth[:, :2]])[:, brand] - worth[:, 4:]
    expected += np.outer(worth[:, 2], wifi) + np.outer(worth[:, 3], price)
    level = rng.choice(["{}", "brand_{}", "brand:{}", "brand{}", "b_brand.{}", "Brand = {}"])
    names = [*map(level.format, brands[1:]), rng.choice(["wifi", "B_WIFI"]), "Price", "NONE"]
    coefficients = pd.DataFrame(worth, [f"r{i}" for i in range(m)], names)
    coefficients = coefficients.T if seed % 2 else coefficients
    flags = np.array([[0, 1], ["no", "Yes"], [False, True]], object)[seed % 3][wifi]
    columns = {"product": [f"p{j}" for j in range(n)], "Brand": np.array(brands)[brand]}
    products = pd.DataFrame({**columns, "wifi": flags, rng.choice(["price", "Price (EUR)"]): price})
    sources, form = [products, coefficients], seed % 5
    for k, table in enumerate(sources if form else ()):
        sources[k] = path = tmp_path / f"{k}.{'xlsx' if form == 1 else 'csv'}"
        saving = {
            2: {},
            3: {"sep": ";", "decimal": ",", "encoding": "cp1252"},
            4: {"sep": "\t", "encoding": "utf-16"},
        }
        table.to_excel(path, index=bool(k)) if form == 1 else table.to_csv(
            path, index=bool(k), **saving[form]
        )
    assert utilities(bnb.from_coefficients(*sources)) == pytest.approx(expected)


@pytest.mark.slow
def test_damaged_files_end_in_a_result_or_a_clear_error(read):
    rng, pieces, count = (
        np.random.default_rng(0),
        [*',;"\n_-.e09', "", "nan", "1e400", "sd_", "²"],
        0,
    )
    for sample, _ in itertools.product([SAWTOOTH, APOLLO, BIOGEME, LOGITR], range(100)):
        texts = [sample, PRODUCTS.replace(",large", ",wide") if sample == SAWTOOTH else PRODUCTS]
        at = rng.integers(len(texts[which := rng.integers(2)]))
        texts[which] = (
            texts[which][:at] + rng.choice(pieces) + texts[which][at + rng.choice([0, 1, 6]) :]
        )
        try:
            count += np.isfinite(read(*texts, draws=4).expected_revenue([0]))
        except bnb.InputError as error:
            assert "\n" not in str(error)
    assert count > 50


def test_the_command_shows_both_revenues_and_stays_short(tmp_path, capsys):
    files = {"p.csv": PRODUCTS, "c.csv": LOGITR, "r.csv": "product,large,price\nTheirs,1,5"}
    p, c, r = (str(saved(tmp_path, text, name)) for name, text in files.items())
    command = [
        "solve",
        p,
        "--coefficients",
        c,
        "--rivals",
        r,
        "--draws",
        "2000",
        "--solver",
        "native",
    ]
    assert main([*command, "--output", str(tmp_path / "out.json")]) == 0
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("(standard error)", "from rivals", "2,000 classes"))
    assert len(printed.splitlines()) < 40
    assert (
        json.loads((tmp_path / "out.json").read_text())["breakdown"]["rivals"][0]["name"]
        == "Theirs"
    )
    assert main(["solve", p, "--rivals", r]) == 2
    assert "--rivals needs --coefficients" in capsys.readouterr().err


@pytest.mark.parametrize(
    "coefficients",
    [
        "segment,price,share\n1,-0.5,0.7\n2,-0.25,0.3",
        "id,price,Class %\n1,-0.5,70\n2,-0.25,30\nTotal,-0.4,100",
        "attribute,Seg 1,Seg 2,Total,Wald\nprice,-0.5,-0.25,-0.4,9\nsize,0.7,0.3,1,1",
        f",Estimate\nb_price_1,-0.5\nb_price_2,-0.25\ndelta_1,{np.log(7 / 3)}",
    ],
)
def test_names_and_sums_are_not_taken_for_tastes(coefficients, read):
    instance = read(coefficients, "product,segment,unit_price\nA,1,1\nB,2,4")
    assert utilities(instance) == pytest.approx(np.array([[-0.5, -2], [-0.25, -1]]))
    assert instance.class_weight == pytest.approx([0.7, 0.3])


def test_further_ways_to_misread(read, tmp_path):
    assert len(read(",mean,sd,r_hat\nprice,-1,0.1,1").classes) == 1
    with pytest.raises(bnb.InputError, match="could be buying nothing or a level"):
        read("price,None,long\n-1,1,2", "product,price,warranty\nA,3,None\nB,4,long")
    instance = read("price,A,R\n-1,2,3", "product,price\nA,3", "rival,price\nR,3")
    assert instance.rivals["R"] == pytest.approx([0.5])
    instance = bnb.from_coefficients(saved(tmp_path, PRODUCTS), pd.Series({"price": -1, "Acme": 2}))
    assert utilities(instance) == pytest.approx(np.array([[-2, -8]]))
