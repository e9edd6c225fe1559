"""Each way to save the same model must give the same numbers."""

import codecs
import io
import math

import numpy as np
import pytest

import bnb

pd = pytest.importorskip("pandas")

CLEAN = """product,price,brand,shelf,preference:young,preference:old
007,1250.5,Acme,1.5,0.5,2
Café,3,Best,2,1.25,0
0100,2.75,Acme,1,3,0.125
"""
LONG = """class,product,price,brand,shelf,preference
young,007,1250.5,Acme,1.5,0.5
old,007,1250.5,Acme,1.5,2
young,Café,3,Best,2,1.25
OLD,0100,2.75,Acme,1,0.125
young,0100,2.75,Acme,1,3
"""
PREFERENCE, PRICE = [[0.5, 1.25, 3], [2, 0, 0.125]], [1250.5, 3, 2.75]
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")
HEAD, *BODY = CLEAN.splitlines()
FORMS = {
    "clean": CLEAN.encode(),
    "long": LONG.encode(),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "utf-16 unmarked": CLEAN.encode("utf-16-le"),
    "windows": CLEAN.replace(",3,Best", ",€3,Best").replace("\n", "\r\n").encode("cp1252"),
    "old mac line ends": CLEAN.replace("\n", "\r").encode(),
    "semicolons and decimal commas": EUROPEAN.encode(),
    "thousands points": EUROPEAN.replace("1250,5", "1.250,50 €").encode(),
    "thousands spaces": EUROPEAN.replace("1250,5", "1\xa0250,5").encode(),
    "thousands commas": CLEAN.replace("1250.5", '"$1,250.50"').encode(),
    "sep line": f"sep=;\n{EUROPEAN}".encode(),
    "tabs": CLEAN.replace(",", "\t").encode(),
    "letter case": "\n".join([HEAD.upper(), *BODY]).encode(),
    "stray spaces": CLEAN.replace(",", " , ").replace(":", " : ").replace("\n", " \n ").encode(),
    "quoted": "\n".join(
        '"' + line.replace(",", '" , "') + '"' for line in CLEAN.splitlines()
    ).encode(),
    "empty rows": ("\n\n" + CLEAN.replace("\n", "\n,,,,,\n\n")).encode(),
    "title": f"Product range, spring\nProduct\n\n{CLEAN}".encode(),
    "empty columns": "".join(f",{line},,\n" for line in CLEAN.splitlines()).encode(),
    "total row": f"{CLEAN}TOTAL,1256.25,,4.5,,".encode(),
    "per cent": CLEAN.replace("0.125", "12.5%").encode(),
}


def assert_is_the_model(instance):
    assert instance.products == ("007", "Café", "0100")
    assert [name.lower() for name in instance.classes] == ["young", "old"]
    assert instance.preference.tolist() == PREFERENCE
    assert instance.revenue.tolist() == PRICE
    rows = instance.constrained(bnb.at_most(3, of="shelf"), bnb.at_most(1, per="brand")).constraints
    assert [row.coefficients.tolist() for row in rows] == [[1.5, 2, 1], [1, 0, 1], [0, 1, 0]]


def saved(folder, content, name="products.csv"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / name


def frame(text=CLEAN):
    return pd.read_csv(io.StringIO(text), dtype={"product": str})


@pytest.mark.parametrize("form", FORMS)
def test_text_files(form, tmp_path):
    instance = bnb.read_instance(saved(tmp_path, FORMS[form]))
    assert_is_the_model(instance)
    assert any("Windows-1252" in note for note in instance.notes) == (form == "windows")


def test_another_code_page(tmp_path):
    path = saved(tmp_path, CLEAN.replace("Café", "Чай").encode("cp1251"))
    assert bnb.read_instance(path, encoding="cp1251").products[1] == "Чай"


def test_data_frames():
    for table in (frame(), frame(LONG), frame().set_index("product"), frame().convert_dtypes()):
        assert_is_the_model(bnb.read_instance(table))


def test_a_workbook_with_a_title_formatted_codes_and_classes(tmp_path):
    book = pytest.importorskip("openpyxl").Workbook()
    book.active.append(["Read me first"])
    sheet, classes = book.create_sheet("range"), book.create_sheet("who")
    for row in (["Spring range"], [], HEAD.split(","), *frame().to_numpy().tolist()):
        sheet.append(row)
    sheet["A4"].value, sheet["A4"].number_format = 7, "000"
    for row in (["Class", "Weight"], ["old", 0.25], ["young", 0.75]):
        classes.append(row)
    book.save(tmp_path / "model.xlsx")
    assert_is_the_model(instance := bnb.read_instance(tmp_path / "model.xlsx"))
    assert instance.class_weight.tolist() == [0.75, 0.25]


def test_npz_and_json(tmp_path):
    columns = {"column:brand": ["Acme", "Best", "Acme"], "column:shelf": [1.5, 2, 1]}
    names = {"products": ["007", "Café", "0100"], "classes": ["young", "old"]}
    np.savez_compressed(
        tmp_path / "m.npz", preference=PREFERENCE, revenue=PRICE, **names, **columns
    )
    assert_is_the_model(instance := bnb.read_instance(tmp_path / "m.npz"))
    bnb.write_instance(instance, tmp_path / "m.json")
    assert_is_the_model(bnb.read_instance(tmp_path / "m.json"))
    np.savez(tmp_path / "u.npz", utility=[[0, 1, -np.inf]], price=PRICE)
    assert bnb.read_instance(tmp_path / "u.npz").preference[0] == pytest.approx([1, math.e, 0])


def test_a_large_sparse_instance_is_written_by_its_entries(tmp_path):
    from experiments.generators import graph

    bnb.write_instance(instance := graph(600), tmp_path / "graph.json")
    assert (tmp_path / "graph.json").stat().st_size < 600 * 600
    assert bnb.read_instance(tmp_path / "graph.json").sha256() == instance.sha256()


def test_classes_are_equal_unless_given(tmp_path):
    path = saved(tmp_path, CLEAN)
    plain = bnb.read_instance(path)
    assert (plain.class_weight.tolist(), plain.no_purchase.tolist()) == ([0.5, 0.5], [1, 1])
    assert "classes are equal" in plain.notes[0]
    assert "preference is 1" in plain.notes[1]
    given = bnb.read_instance(
        path, saved(tmp_path, "Class;Weight;No-purchase\nOLD;30%;2,5\nyoung;70%;4", "c.csv")
    )
    assert (given.class_weight.tolist(), given.no_purchase.tolist(), given.notes) == (
        [0.7, 0.3],
        [4, 2.5],
        (),
    )


def test_revenues_per_class(tmp_path):
    wide = "product,price,revenue:b,preference:a,preference:b\np,1,(5),1,1\nq,2,6,1,1"
    long = "product,class,revenue,preference,class_weight\n"
    long += "p,a,1,1,.2\np,b,-5,1,.8\nq,a,2,1,.2\nq,b,6,1,.8"
    for text in (wide, long):
        instance = bnb.read_instance(saved(tmp_path, text))
        assert instance.revenue.tolist() == [[1, 2], [-5, 6]]
    assert instance.class_weight.tolist() == [0.2, 0.8]


@pytest.mark.parametrize("solver", ["clarabel", "native"])
@pytest.mark.parametrize("shift", [0, 800, 1e6])
def test_utilities_do_not_overflow(shift, solver, tmp_path):
    text = f"product,price,utility:a\np,10,{shift}\nq,4,{shift + 1}\nr,99,-1e5\ns,99,-inf"
    instance = bnb.read_instance(saved(tmp_path, text))
    both = (10 + 4 * math.e) / (1 + math.e + math.exp(-shift))
    assert instance.expected_revenue(["p", "q"]) == pytest.approx(both, rel=1e-12)
    assert bnb.solve(instance, solver=solver).revenue == pytest.approx(
        max(both, 10 / (1 + math.exp(-shift)))
    )


def test_a_no_purchase_utility(tmp_path):
    classes = saved(tmp_path, "class,no_purchase_utility\na,-2000", "classes.csv")
    instance = bnb.read_instance(saved(tmp_path, "product,price,utility:a\np,10,-2000"), classes)
    assert instance.expected_revenue(["p"]) == pytest.approx(5)


@pytest.mark.parametrize(
    ("text", "decimal", "price"),
    [
        ('product,price,preference:a\np,"1,234",0.5', None, 1234),
        ("product;price;preference:a\np;1,234;0,5", None, 1.234),
        ("product;price;preference:a\np;1.234;0,5", None, 1234),
        ("product,price,preference:a\np,1.234,2", None, 1.234),
        ("product;price;preference:a\np;1,234;2", "comma", 1.234),
        ("product;price;preference:a\np;1,234;2", "point", 1234),
    ],
)
def test_what_tells_the_decimal_mark(text, decimal, price, tmp_path):
    assert bnb.read_instance(saved(tmp_path, text), decimal=decimal).revenue.tolist() == [price]


def test_a_product_named_total_is_kept_with_a_note(tmp_path):
    instance = bnb.read_instance(saved(tmp_path, CLEAN + "Total,4,Acme,1,1,1"))
    assert instance.products[-1] == "Total"
    assert "Row 5, 'Total', was read as a product." in instance.notes


def test_a_weight_column_of_the_long_form():
    by_class = frame(LONG).assign(weight=[0.7, 0.3, 0.7, 0.3, 0.7])
    assert bnb.read_instance(by_class).class_weight.tolist() == [0.7, 0.3]
    by_product = frame(LONG).assign(weight=[1, 1, 2, 3, 3])
    assert bnb.read_instance(by_product).columns["weight"] == (1, 2, 3)


def test_pandas_labels_give_names_and_must_agree():
    preference = pd.DataFrame([[1, 2]], index=["all"], columns=["x", "y"])
    instance = bnb.Instance(preference, pd.Series({"x": 1, "y": 9}))
    assert (instance.products, instance.classes) == (("x", "y"), ("all",))
    with pytest.raises(bnb.InputError, match="revenue: its products are not those of preference"):
        bnb.Instance(preference, pd.Series({"y": 9, "x": 1}))
