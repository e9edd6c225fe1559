"""Made-up numbers in the layouts of estimation tools, and random models in every layout."""

import csv
import io
from collections import Counter
from pathlib import Path

import numpy as np
import pytest

import bnb
from tests.bnb.conjoint.support import (
    DESIGN,
    FAULTS,
    NAMES,
    ONE,
    PRICE,
    TWO,
    ZOOM,
    read,
    utilities,
)

TOOLS = Path(__file__).with_name("tools")
CROSSED = ONE + 0.004 * ZOOM * PRICE


def read_tool(name, **options):
    return bnb.from_coefficients(FAULTS / "products.csv", TOOLS / f"{name}.csv", **options)


@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("stata_esttab", {}, ONE),
        ("stata_esttab_plain", {}, ONE),
        ("stata_table", {}, CROSSED),
        ("stata_matrix", {"estimates": "b"}, ONE),
        ("stata_lclogit", {}, TWO),
        ("mlogit_tidy", {}, CROSSED),
        ("statsmodels", {}, CROSSED),
        ("latent_gold", {}, TWO),
        ("pyblp_series", {"rename": {"1": "constant"}}, ONE + 0.25),
        ("pyblp_printed", {"rename": {"1": "constant"}}, ONE + 0.25),
    ],
)
def test_each_is_read_or_refused_with_a_flag_that_works(name, options, expected):
    instance = read_tool(name, **options)
    assert utilities(instance) == pytest.approx(expected)
    assert instance.class_weight == pytest.approx([0.6, 0.4] if len(expected) == 2 else [1])
    for flag in options:
        with pytest.raises(bnb.InputError, match=f"--{flag}"):
            read_tool(name)


@pytest.mark.parametrize("name", ["stata_mixlogit", "mlogit"])
def test_random_coefficients(name):
    drawn = utilities(read_tool(name, draws=2048))
    assert drawn.mean(axis=0) == pytest.approx(ONE[0], abs=1e-3)
    assert drawn.std(axis=0) == pytest.approx(0.7 * ZOOM, abs=3e-3)


def test_a_frame_with_two_rows_of_headings():
    pd = pytest.importorskip("pandas")
    frame = pd.read_csv(FAULTS / "repeated_headings.csv", skiprows=1, index_col=0)
    frame.columns = pd.MultiIndex.from_product([["young", "old"], ["coef", "se"]])
    assert utilities(bnb.from_coefficients(FAULTS / "products.csv", frame)) == pytest.approx(TWO)


class Writer:
    """A random model, and a method for each layout. Each returns rows."""

    def __init__(self, rng, classes):
        self.rng, self.m = rng, classes
        self.beta = rng.normal(0.3, 1, (classes, 5)).round(3) + 0.0004
        self.beta[:, 4] = -rng.uniform(0.003, 0.03, classes).round(4)
        self.has_shares = classes > 1 and rng.random() < 0.6
        sizes = rng.integers(1, 9, classes) if self.has_shares else np.ones(classes)
        self.shares = sizes / sizes.sum()
        level = self.pick("{}", "brand_{}", "brand{}", "ASC_{}", "C(brand)[T.{}]", "brand: {}")
        plain = self.pick("{}", "b_{}", "B_{}", "beta.{}")
        names = [(level if k < 2 else plain).format(each) for k, each in enumerate(NAMES)]
        order = rng.permutation(5)
        self.names, self.table = [names[k] for k in order], self.beta[:, order]
        self.errors = abs(self.table) * rng.uniform(0.1, 0.9, (classes, 5))
        word = self.pick("Class {}", "seg_{}", "{}", "kind {}")
        self.classes = [word.format(k + 1) for k in range(classes)]

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def extras(self, k):
        """Columns about the estimates of class k."""
        b, se = self.table[k], self.errors[k]
        groups = [
            {self.pick("SE", "Std. Error", "robust", "s.e.", "Fehler"): se},
            {self.pick("t-ratio", "z", "statistic", "Wert t"): b / se},
            {self.pick("p", "Pr(>|z|)", "sig"): np.exp(-abs(b / se))},
            dict(
                zip(
                    self.pick(("2.5%", "97.5%"), ("lower", "upper"), ("von", "bis")),
                    (b - 2 * se, b + 2 * se),
                    strict=True,
                )
            ),
        ]
        kept = [groups[0], *(each for each in groups[1:] if self.rng.random() < 0.5)]
        return {name: values for each in kept for name, values in each.items()}

    def fits(self, width):
        names = ["Log-likelihood", "AIC", "Observations", "Pseudo R2"][: self.rng.integers(4)]
        return [[name, 812, *[""] * (width - 2)] for name in names]

    def down(self, columns, *above):
        rows = [[name, *(each[k] for each in columns)] for k, name in enumerate(self.names)]
        return [*above, *rows]

    def estimates(self):
        extras = self.extras(0)
        header = [self.pick("term", ""), self.pick("Estimate", "coef", "b", "Koeff"), *extras]
        rows = self.down([self.table[0], *extras.values()], *[header] * (self.rng.random() < 0.8))
        return rows + self.fits(len(header))

    def reported(self):
        cells = [f"{b:.4f}{self.pick('', '*', '***')}" for b in self.table[0]]
        errors = [f"({each:.4f})" for each in self.errors[0]]
        if self.rng.random() < 0.5:
            rows = self.down([[f"{a} {b}" for a, b in zip(cells, errors, strict=True)]])
        else:
            pairs = zip(self.down([cells]), errors, strict=True)
            rows = [row for first, error in pairs for row in (first, ["", error])]
        return [["", self.pick("(1)", "choice", "Estimate")], *rows, *self.fits(2)]

    def rows_of_statistics(self):
        rows = [[name, *values] for name, values in self.extras(0).items()]
        return [["", *self.names], [self.pick("estimate", "b"), *self.table[0]], *rows]

    def rival_models(self):
        rival = self.table[0] * self.rng.uniform(0.7, 1.4, 5)
        headings = self.pick(("MNL", "Mixed"), ("(1)", "(2)"), ("Model A", "Model B"))
        return self.down([self.table[0], rival], ["", *headings])

    def share_row(self):
        return [self.pick("share", "Class size", "Relative size", "Anteil"), *self.shares]

    def class_columns(self):
        rows = (
            self.down(self.table, ["attribute", *self.classes])
            + [self.share_row()] * self.has_shares
        )
        if summary := self.pick("", "Mean", "Total", "Overall"):
            means = [summary, *self.shares @ self.table, 1][: len(rows)]
            rows = [[*row, mean] for row, mean in zip(rows, means, strict=True)]
        return rows

    def two_rows(self):
        columns = [each for k in range(self.m) for each in (self.table[k], self.errors[k])]
        top = ["", *(each for name in self.classes for each in (name, ""))]
        rows = self.down(columns, top, ["term", *["Estimate", self.pick("SE", "t")] * self.m])
        name, *shares = self.share_row()
        return rows + [[name, *(e for share in shares for e in (share, ""))]] * self.has_shares

    def long(self):
        rows = [["class", "term", "estimate", "std.error"]]
        for k, name in enumerate(self.classes):
            rows += [[name, *row] for row in self.down([self.table[k], self.errors[k]])]
            rows += [[name, "share", self.shares[k], ""]] * self.has_shares
        return rows

    def respondents(self):
        columns = {self.pick("id", "Respondent ID", ""): self.classes}
        columns |= {"RLH": self.rng.random(self.m)} if self.rng.random() < 0.5 else {}
        columns |= dict(zip(self.names, self.table.T, strict=True))
        columns |= {f"{self.names[0]}_se": self.errors[:, 0]} if self.rng.random() < 0.3 else {}
        columns |= {self.share_row()[0]: self.shares} if self.has_shares else {}
        return [list(columns), *zip(*columns.values(), strict=True)]

    def text(self, rows):
        delimiter, stream = self.pick(",", ",", ";", "\t"), io.StringIO()
        mark = "," if delimiter == ";" else "."

        def cell(each):
            return f"{each:.10g}".replace(".", mark) if isinstance(each, float) else each

        title = [["Results of the choice model"], []] * (self.rng.random() < 0.3)
        csv.writer(stream, delimiter=delimiter).writerows(title + [map(cell, row) for row in rows])
        return stream.getvalue()


@pytest.mark.parametrize(
    ("layout", "has_classes", "least_read"),
    [
        *(("estimates", False, 30), ("reported", False, 60), ("rows_of_statistics", False, 20)),
        *(("rival_models", False, 0), ("class_columns", True, 35), ("two_rows", True, 30)),
        *(("long", True, 60), ("respondents", True, 35)),
    ],
)
@pytest.mark.slow
def test_a_model_is_read_back_or_the_run_stops(layout, has_classes, least_read, tmp_path):
    outcomes = Counter()
    for seed in range(60):
        rng = np.random.default_rng(seed)
        writer = Writer(rng, rng.integers(2, 6) if has_classes else 1)
        text = writer.text(getattr(writer, layout)())
        try:
            instance = read(tmp_path, text)
        except bnb.InputError as error:
            assert "\n" not in str(error)
            assert " --" in str(error), text
            continue
        assert utilities(instance) == pytest.approx(writer.beta @ DESIGN), text
        assert instance.class_weight == pytest.approx(writer.shares), text
        outcomes["read"] += 1
    assert outcomes["read"] >= least_read


@pytest.mark.slow
def test_damaged_files_end_in_a_result_or_a_clear_error(tmp_path):
    rng, pieces = np.random.default_rng(0), [*',;"\n_-.e09(*:', "", "nan", "1e400", "sd_", "\n,"]
    for path in [*sorted(TOOLS.iterdir()), FAULTS / "repeated_headings.csv"] * 25:
        text = path.read_text(encoding="utf-8")
        for at in rng.integers(len(text), size=2):
            text = text[:at] + rng.choice(pieces) + text[at + rng.choice([0, 1, 6, 40]) :]
        try:
            assert np.isfinite(read(tmp_path, text, draws=2).expected_revenue([0]))
        except bnb.InputError as error:
            assert "\n" not in str(error)
