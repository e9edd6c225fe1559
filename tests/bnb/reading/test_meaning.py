"""What looks meant for the model is used, or stops the run; and the rest is reported."""

import json
import unicodedata

import numpy as np
import pytest

import bnb
from bnb.cli import main
from tests.bnb.reading.test_forms import saved

WIDE = "product,price,utility:a,utility:b\nBasic,4,2,0\nPremium,10,-1,2\n"
CLASSES = "class,weight,no_purchase_utility\na,0.9,2.5\nb,0.1,0.5\n"
LONG = """class,share,none,product,price,utility
a,0.9,2.5,Basic,4,2
a,0.90,2.5,Premium,10,-1
b,0.1,0.5,Basic,4,0
b,0.1,0.5,Premium,10,2
"""
WEIGHTS = "class,weight\na,0.9\nb,0.1"


@pytest.fixture
def read(tmp_path):
    def from_texts(products, classes=None, **options):
        second = classes and saved(tmp_path, classes, "classes.csv")
        return bnb.read_instance(saved(tmp_path, products), second, **options)

    return from_texts


def assert_is_the_model(instance):
    assert instance.preference / instance.no_purchase[:, None] == pytest.approx(
        np.exp([[-0.5, -3.5], [-0.5, 1.5]])
    )
    assert (instance.class_weight.tolist(), instance.revenue.tolist()) == ([0.9, 0.1], [4, 10])


@pytest.mark.parametrize(
    ("products", "classes"),
    [
        (WIDE, CLASSES),
        *(
            (f"{WIDE}{name},{price},2.5,0.5", WEIGHTS)
            for name, price in [
                ("NONE", 0),
                ("No purchase", ""),
                ("(none)", "$0"),
                ("Outside good", "-"),
            ]
        ),
        *(
            (LONG.replace("share,none", names), None)
            for names in [
                "share,none",
                "weight,No-choice",
                "Segment size,utility_none",
                "prob,Opt out",
            ]
        ),
        (LONG.replace("class", "Segment"), None),
        (
            LONG.replace("share", "Share (%)")
            .replace("0.90", "90")
            .replace("0.9", "90")
            .replace("0.1", "10"),
            None,
        ),
        (
            LONG.replace("Basic,4,2", "Café  noir,4,2").replace(
                "Basic", unicodedata.normalize("NFD", "Café noir")
            ),
            None,
        ),
        (LONG.replace(",none", ",age") + "a,0.9,2.5,none,0,2.5\nb,0.1,0.5,none,,0.5", None),
        *((WIDE.replace(":", mark), CLASSES) for mark in "._ "),
        (WIDE.replace("product", ""), CLASSES.replace("class", "")),
        (WIDE.replace("price", "Price (EUR)"), CLASSES.replace("class,weight", "segment,share")),
        (
            WIDE.replace("price", "unit_price_usd"),
            CLASSES.replace("no_purchase_utility", "none") + "Total,1,",
        ),
        (WIDE, "class,about,weight,no.purchase.utility,age\nA,young,0.9,2.5,20\nB,old,0.1,0.5,70"),
    ],
)
def test_a_plain_meaning_is_used(products, classes, read):
    assert_is_the_model(read(products, classes))


@pytest.mark.parametrize(
    ("products", "classes", "words", "headings"),
    [
        *(
            (WIDE.replace("utility:b", name), CLASSES, "it may be a class", {"utility:b": name})
            for name in ["utilty b", "utility2", "b_utility", "Util B"]
        ),
        (
            WIDE.replace("product", "SKU"),
            CLASSES,
            "the headings are 'SKU', 'price'",
            {"product": "sku"},
        ),
        (
            WIDE.replace("utility:", ""),
            CLASSES,
            "--column utility=HEADING",
            {"utility": ["a", "b"]},
        ),
        (WIDE.replace("price", "margin"), CLASSES, "--column price=HEADING", {"price": "margin"}),
        (
            LONG.replace("share", "Anteil"),
            None,
            "did you mean 'class_weight'",
            {"weight": "Anteil"},
        ),
        (
            LONG.replace("none", "no_purchse_utility"),
            None,
            "did you mean 'no_purchase_utility'",
            {"no_purchase_utility": "no_purchse_utility"},
        ),
    ],
)
def test_a_doubt_stops_the_run_until_a_flag_settles_it(products, classes, words, headings, read):
    with pytest.raises(bnb.InputError, match=words):
        read(products, classes)
    assert_is_the_model(read(products, classes, headings=headings))


@pytest.mark.parametrize(
    ("products", "classes", "words"),
    [
        (LONG.replace("0.90", "0.8"), None, "row 3, column 'share': it differs from row 2"),
        (WIDE + "none,0,1,1", CLASSES, "no-purchase values are given twice"),
        (WIDE + "weight,0,0.9,0.1", None, "looks like class weights"),
        ("product,price,utility,none\np,1,1,2", None, "no-purchase values go in --classes"),
        (
            "product,price,utility:a,,utility:c\np,1,1,0.5,2",
            None,
            r"'\(column 4\)': it may be a class",
        ),
        (WIDE + "Basic\u00a0,1,1,1", None, "is repeated"),
        ('"product" "price"\n"1" "a" 4', None, "with only spaces between"),
        ("class,Basic,Plus\na,2,1\nprice,4,6", None, "the headings are 'class', 'Basic', 'Plus'"),
        ("2\n1\n0.5\t0.5\n", None, "no row has headings"),
    ],
)
def test_refusals(products, classes, words, read):
    with pytest.raises(bnb.InputError, match=words):
        read(products, classes)


def test_a_class_column_may_be_a_kind_of_product(read):
    text = "product,class,price,utility\nSaver,economy,100,1.5\nSuite,business,400,-0.5"
    with pytest.raises(bnb.InputError, match="may be kinds of product"):
        read(text)
    assert len(read(text, headings={"other": "class"}).classes) == 1
    assert len(read(text, headings={"class": "class"}).classes) == 2
    assert len(read(text.replace("class", "segment")).classes) == 1


def test_a_product_named_none_stays_if_it_has_a_price(read):
    instance = read(WIDE + "None,3,1,1")
    assert (instance.products[-1], "--none-row" in instance.notes[0]) == ("None", True)
    assert_is_the_model(read(WIDE + "Keine,0,2.5,0.5", WEIGHTS, none_row="keine"))


def test_groups_fold_their_names_and_know_missing_values(read):
    def groups(*brands, quote=""):
        head = ",".join(quote + word + quote for word in ("product", "price", "brand", "utility"))
        text = head + "".join(f"\np{k},1,{brand},0" for k, brand in enumerate(brands))
        return len(read(text).constrained(bnb.at_most(1, per="brand")).constraints)

    assert groups("Café X", unicodedata.normalize("NFD", "CAFÉ  X")) == 1
    assert groups("EU", "NA") == groups('"Europe"', '"NA"', quote='"') == 2
    for brands, quote in ((["Acme", "NA"], ""), (['"EU"', "NA"], '"'), (["Acme", "#N/A"], "")):
        with pytest.raises(bnb.InputError, match="row 3, column 'brand'"):
            groups(*brands, quote=quote)


def test_notes_on_scales(read):
    assert "name it no_purchase_utility" in read(WIDE, "class,no_purchase\na,2\nb,3").notes[-1]
    assert "reporting scale" in read("product,price,utility\np,1,80\nq,1,-20").notes[-1]
    assert read(WIDE.replace("-1", "-999"), CLASSES).notes == ()


def test_sheets(tmp_path):
    book, path = pytest.importorskip("openpyxl").Workbook(), tmp_path / "model.xlsx"
    for title, text in (
        ("range", WIDE),
        ("Who buys", CLASSES.replace("class", "Group")),
        ("About", "Hello"),
    ):
        sheet = book.create_sheet(title)
        for line in text.splitlines():
            sheet.append(line.split(","))
    book.save(path)
    assert_is_the_model(instance := bnb.read_instance(path))
    assert instance.how_read[-1] == "sheets unused: 'About'"
    assert "'Who buys', 'About'" in bnb.read_instance(path, skip_sheets=["Who buys"]).how_read[-1]


def test_arrays_as_r_and_matlab_write_them(tmp_path):
    model = {
        "utility": [[2, -1], [0, 2]],
        "no_purchase_utility": [2.5, 0.5],
        "class_weight": [0.9, 0.1],
        "price": [4, 10],
    }
    rows = [{"coefficients": [1, 1], "upper": [1], "name": ["one"]}]
    assert_is_the_model(
        bnb.read_instance(
            saved(tmp_path, json.dumps({"version": [1], "constraints": rows, **model}))
        )
    )
    np.savez(
        tmp_path / "m.npz",
        version=[[1.0]],
        **{key: np.atleast_2d(value) for key, value in model.items()},
    )
    assert_is_the_model(bnb.read_instance(tmp_path / "m.npz"))


def test_every_run_says_how_it_read_the_table(tmp_path, capsys):
    path = str(saved(tmp_path, LONG.replace("\n", ",x\n").replace("class", "Who")))
    for flags, stream in (([], 0), (["--json", "--quiet"], 1)):
        assert main(["solve", path, "--column", "class=Who", *flags]) == 0
        printed = capsys.readouterr()[stream]
        assert "long form, 2 products, 2 classes, utilities; revenue from 'price'" in printed
        assert "class weights: column 'share'; no-purchase values: column 'none'" in printed
        assert "names them: 'x'" in printed


def test_names_that_are_nearly_the_same(read):
    assert_is_the_model(read(LONG.replace("Basic,4,2", "Ｂａｓｉｃ,４,2")))
    assert "'Basic.' and 'Basic'" in read(LONG.replace("Basic,4,2", "Basic.,4,2")).notes[0]


def test_units_sums_and_near_misses(read):
    assert read("product,revenue,price_a,utility:a,pref_supplier\np,3,10,1,1").revenue.tolist() == [
        3
    ]
    assert_is_the_model(read(WIDE + "Total,14,1,2\nNone,0,2.5,0.5", WEIGHTS))
    assert read(WIDE, "class,outside (preference)\na,2\nb,3").no_purchase == pytest.approx([2, 3])
    with pytest.raises(bnb.InputError, match="unknown heading"):
        read(WIDE, "class,weight,None (%)\na,1,20\nb,1,35")
    with pytest.raises(bnb.InputError, match="'utility_a_se': it may be no class"):
        read(text := "product,price,utility_a,utility_a_se\np,1,2,0.1")
    assert read(text, headings={"other": "utility_a_se"}).classes == ("a",)
    assert "'Total' counts as a class" in read(WIDE.replace(":b", ":Total")).notes[-1]
    assert "'Keine' earns nothing" in read(WIDE + "Keine,0,1,1").notes[-1]
