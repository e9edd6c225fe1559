import io
import json
import zipfile

import numpy as np
import pytest

import bnb
from bnb.files.reading import table
from bnb.support import disk
from tests.bnb.reading.test_forms import CLEAN, FORMS, LONG, frame, saved

GOOD = {"version": 1, "preference": [[1, 2], [3, 4]], "revenue": [1, 2]}


def refusal(*arguments, rule=None):
    with pytest.raises(bnb.InputError) as caught:
        bnb.read_instance(*arguments).constrained(rule)
    assert "\n" not in str(caught.value)
    return str(caught.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (CLEAN.replace("1.25", ""), "row 3, column 'preference:young': the cell is empty"),
        (CLEAN.replace("Café", ""), "row 3, column 'product': the cell is empty"),
        (
            CLEAN.replace("0100", "007"),
            "row 4, column 'product': the product '007' is repeated from row 2",
        ),
        (CLEAN.replace("2.75", "n/a"), "row 4, column 'price': 'n/a' is not a number"),
        (CLEAN.replace("2.75", "1e999"), "row 4, column 'price': 1e999 is not a finite number"),
        (
            CLEAN.replace("2.75", '"2,75"'),
            "row 4, column 'price': '2,75' does not have the decimal mark",
        ),
        (CLEAN.replace("2.75", "2,75"), "row 4, column 7: '0.125' has no heading"),
        (CLEAN.replace("1.25", "-1"), "row 3, column 'preference:young': -1 is negative"),
        (
            CLEAN.replace("2.75", "$2").replace(",3,B", ",€3,B"),
            "row 4, column 'price': '$2' is not in €",
        ),
        (CLEAN.replace("Best", '"Best'), "row 3: quotes do not match"),
        (
            CLEAN.replace(":old", ":Young"),
            "row 1, column 'preference:Young': the heading is repeated",
        ),
        (CLEAN.replace("preference:old", "preferense:old"), "did you mean 'preference'"),
        (CLEAN.replace("preference:old", "revenue:old"), "the class has no preferences"),
        (CLEAN.replace(":old", "_old"), "a colon must come before the class"),
        (CLEAN.replace("price", "cost"), "no column 'revenue' or 'price'"),
        (CLEAN.replace("product", "item"), "no column 'product'; the headings are 'item', 'price'"),
        (
            'product,price,preference:a\np,"1,234",2',
            "row 2, column 'price': '1,234' could have decimals",
        ),
        (
            "product;price;preference:a\np;1.234;2",
            "row 2, column 'price': '1.234' could have decimals",
        ),
        (
            LONG + "old,007,1,Acme,1,1",
            "row 7, column 'product': for this class, the product '007' is repeated",
        ),
        (LONG.replace("old,007", "old,CAFÉ"), "row 4, column 'product': it differs from row 3"),
        ("product,price,preference:a", "no rows under the header"),
        ("", "the file is empty"),
    ],
)
def test_a_fault_is_named_with_its_place(text, words, tmp_path):
    message = refusal(saved(tmp_path, text))
    assert message.startswith(str(tmp_path / "products.csv"))
    assert words in message


def test_another_column_is_at_fault_only_when_used(tmp_path):
    path = saved(tmp_path, CLEAN.replace("Best,2", ",wide"))
    assert bnb.read_instance(path).revenue[1] == 3
    assert "row 3, column 'shelf': 'wide' is not a number" in refusal(
        path, rule=bnb.at_most(1, "shelf")
    )
    assert "row 3, column 'brand': the cell is empty" in refusal(
        path, rule=bnb.at_most(1, per="brand")
    )


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("class,weight\nyoung,1", "there is no row for 'old'"),
        ("class,weight\nyoung,1\nodl,1", "row 3, column 'class': the products have no class 'odl'"),
        ("class,weight,no_purchse\nyoung,1,1\nold,1,1", "did you mean 'no_purchase'"),
        ("class,gewicht,no_purchase\nyoung,1,1\nold,1,1", "column 'gewicht': unknown heading"),
        ("class,no_purchase\nyoung,1\nold,0", "row 3, column 'no_purchase': 0 is not positive"),
    ],
)
def test_faults_of_the_classes(text, words, tmp_path):
    assert words in refusal(saved(tmp_path, CLEAN), saved(tmp_path, text, "classes.csv"))


def test_a_gap_in_a_data_frame():
    assert "row 1, column 'price': the cell is empty" in refusal(frame().assign(price=[1, None, 2]))


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"revenue": [1, 2, 3]}, "revenue: expected 2"),
        ({"preference": [[1, 2], [3]]}, "preference: the rows differ"),
        ({"preference": [[1, float("nan")]]}, "preference[0][1]: nan"),
        ({"preference": [[1, -2]]}, "preference[0][1]: -2 is negative"),
        ({"preference": [[1, True]]}, "preference: true and false"),
        ({"no_purchase": 0}, "no_purchase[0]: 0 is not positive"),
        ({"class_weights": [1, 1]}, "unknown key 'class_weights'; did you mean 'class_weight'"),
        ({"version": 9, "novelty": 1}, "version: the instance has format 9"),
        ({"products": ["a", "a"]}, "products: 'a' appears more than once"),
        ({"constraints": [{"coefficients": [1], "upper": 1}]}, "constraints[0].coefficients"),
        (
            {"constraints": [{"coefficients": [1, 1], "uper": 1}]},
            "constraints[0]: unknown key 'uper'",
        ),
        ({"preference": {"shape": [10**6, 10**6], "entries": []}}, "over the limit of 50,000,000"),
    ],
)
def test_faults_of_an_instance_file(change, words, tmp_path):
    assert words in refusal(saved(tmp_path, json.dumps(GOOD | change), "instance.json"))


def test_limits_on_size_and_nesting(tmp_path, monkeypatch):
    with open(tmp_path / "huge.csv", "wb") as file:
        file.truncate(disk.MOST_BYTES + 1)
    assert "over the limit of 512 MB" in refusal(tmp_path / "huge.csv")
    assert "nested deeper" in refusal(saved(tmp_path, "[" * 100_000, "deep.json"))
    diagonal = "class,product,price,preference\n" + "".join(f"{k},{k},1,1\n" for k in range(7100))
    assert "7,100 classes × 7,100 products is over the limit" in refusal(saved(tmp_path, diagonal))
    monkeypatch.setattr(table, "MOST_TABLE_CELLS", 10)
    assert "over the limit of 10 cells" in refusal(saved(tmp_path, CLEAN))


@pytest.mark.slow
def test_compressed_files_are_measured_before_they_are_unpacked(tmp_path):
    with (
        zipfile.ZipFile(
            tmp_path / "large.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1
        ) as archive,
        archive.open("[Content_Types].xml", "w") as member,
    ):
        for _ in range(513):
            member.write(bytes(2**20))
    assert "unpacked, it is over the limit" in refusal(tmp_path / "large.xlsx")
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<f8", "fortran_order": False, "shape": (10**6,) * 2}
    )
    with zipfile.ZipFile(tmp_path / "claim.npz", "w") as archive:
        archive.writestr("preference.npy", header.getvalue())
    assert "preference: it is over the limit" in refusal(tmp_path / "claim.npz")


def test_pickled_arrays_are_refused(tmp_path):
    np.savez(tmp_path / "m.npz", preference=np.array([{}], object), revenue=[1])
    assert "preference: expected numbers or text" in refusal(tmp_path / "m.npz")


def samples(folder):
    np.savez(folder / "m.npz", utility=[[1.0, 2.0]], revenue=[1, 2], products=["a", "b"])
    frame().to_excel(folder / "m.xlsx", index=False)
    bnb.write_instance(bnb.read_instance(frame()).constrained(bnb.at_most(2)), folder / "m.json")
    return [
        *FORMS.values(),
        *[(folder / f"m.{kind}").read_bytes() for kind in ("npz", "xlsx", "json")] * 5,
    ]


def ends_well(path):
    try:
        instance = bnb.read_instance(path)
    except bnb.InputError as error:
        assert str(path) in str(error)
        return False
    assert np.isfinite(instance.expected_revenue(instance.products))
    return True


@pytest.mark.slow
def test_damaged_files_end_in_a_result_or_a_clear_error(tmp_path):
    rng, read = np.random.default_rng(0), 0
    pieces = [
        *(bytes([byte]) for byte in b',;"\n\t:-.e09{[\0\xff'),
        b"",
        b"nan",
        b"1e400",
        b"utility:",
        "²".encode(),
    ]
    for sample in samples(tmp_path):
        for _ in range(60):
            content = bytearray(sample)
            for at in rng.integers(len(content), size=rng.integers(1, 4)):
                content[at : at + rng.choice([0, 1, 1, 6])] = pieces[rng.integers(len(pieces))]
            read += ends_well(saved(tmp_path, bytes(content), "damaged"))
    assert read > 100


def test_any_json_value_under_any_key(tmp_path):
    values = [
        None,
        True,
        "1",
        -1,
        1e308,
        10**400,
        [],
        {},
        [[]],
        [None],
        [[1, "a"]],
        [{}],
        {"a": [[1], 2]},
        [1e308] * 2,
    ]
    keys = [*GOOD, "no_purchase", "class_weight", "constraints", "products", "classes", "columns"]
    changes = [{key: value} for key in keys for value in values]
    row = {"coefficients": [1, 1], "upper": 1}
    changes += [
        {"constraints": [row | {key: value}]} for key in (*row, "lower", "name") for value in values
    ]
    read = [ends_well(saved(tmp_path, json.dumps(GOOD | change), "any.json")) for change in changes]
    assert 0 < sum(read) < len(read) / 4
