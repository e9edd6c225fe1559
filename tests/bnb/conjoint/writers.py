"""Random models, written as estimation tools and people write them."""

import csv
import io

import numpy as np
from scipy import special

from tests.bnb.conjoint.support import NAMES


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


class Survey:
    """A random market and model with ordinary quirks, in one of the plain layouts.

    `utilities` and `shares` are worked out from the numbers, and not from the text. Where a
    coefficient is random, `utilities` are those of its mean.
    """

    CLASSES = (
        *("young old middle rest", "M1 M2 M3 M4", "thrifty plain luxury keen", "A B C D"),
        *("class1 class2 class3 class4", "low mid high top", "base premium pro max4", "1 2 3 4"),
        *("north south east west", "Value Premium Loyal New", "G1 G2 G3 G4", "full part no some"),
    )

    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.m, n = self.pick(1, 1, 2, 3, 3, 4), 9
        self.columns = {"product": [f"item {chr(97 + j)}" for j in range(n)]}
        self.names, self.values, self.utilities = [], [], np.zeros((self.m, n))
        self.shares, self.deviations = np.full(self.m, 1 / self.m), {}
        self.prefix = self.pick("", "", "b_", "B_")
        brands = self.pick(["Acme", "Bolt", "Core"], ["Nest", "Ring", "Arlo"], ["x1", "x2", "x3"])
        self.add_levels("brand", brands, self.pick("{1}", "{0}_{1}", "{0}:{1}", "{0}{1}"))
        if rng.random() < 0.4:
            self.add_levels("storage", [64, 128, 256], "{0}_{1}")
        self.columns["zoom"] = rng.integers(1, 6, n)
        self.add(self.prefix + "zoom", self.draw(), self.columns["zoom"])
        self.add_price()
        for name, sign in ((self.pick("none", "NONE"), -1), (self.pick("constant", "ASC"), 1)):
            if rng.random() < 0.3:
                self.add(name, self.draw(), np.full(n, sign))
        self.add_quirks()

    def pick(self, *options):
        return options[self.rng.integers(len(options))]

    def draw(self):
        return self.rng.normal(0.2, 0.6, self.m).round(self.pick(1, 2, 4)) + 0.0

    def add(self, name, values, design):
        self.names.append(name)
        self.values.append(values)
        self.utilities += np.outer(values, design)

    def add_levels(self, heading, levels, form, worths=None):
        """Dummy coding with the base left out or listed as 0, or worths that add up to 0."""
        self.columns[heading] = cells = self.rng.permutation(np.resize(levels, 9))
        worths = np.array([self.draw() for _ in levels]) if worths is None else worths
        coding, base = self.pick("left out", "left out", "zero", "centred"), self.pick(0, 0, 1, 2)
        worths = (worths - (worths.mean(axis=0) if coding == "centred" else worths[base])).round(4)
        for k, level in enumerate(levels):
            if coding != "left out" or k != base:
                self.add(form.format(heading, level), worths[k] + 0.0, cells == level)

    def add_price(self):
        slope = -self.rng.uniform(0.1, 0.7, self.m).round(2)
        if self.rng.random() < 0.35:
            prices = self.pick([4, 5, 6], [3, 5, 9], [4.5, 6, 7.5], [3, 4, 5, 8])
            worths = np.outer(prices, slope) + self.rng.normal(0, 0.15, (len(prices), self.m))
            return self.add_levels("price", prices, self.pick("{0}_{1}", "${1}"), worths)
        self.columns["price"] = price = self.rng.integers(3, 10, 9)
        if self.rng.random() < 0.2:
            slope[self.rng.integers(self.m)] = 0.05
        self.add(self.prefix + "price", slope, price)
        if self.rng.random() < 0.15:
            self.columns["price_sq"] = price**2
            self.add("price_sq", np.full(self.m, -0.02), price**2)
        return None

    def add_quirks(self):
        quirk = self.pick("", "", "", "other", "other", "mean", "same", "positive", "cost")
        old = np.array(self.values)
        if quirk == "other" and self.m > 1:
            counts = "household_size", "age", "children", "income", "Gamma", "Mu", "wave"
            brands = "Dyno", "Delta", "First Class", "Scale", "Nothing Phone", "brand_other"
            name = self.pick(*counts, *brands)
            values = self.rng.integers(1, 6, self.m) * 1.0 if name in counts else self.draw()
            self.add(name, values, np.zeros(9))
        elif quirk == "cost":
            self.columns["cost"] = self.rng.integers(1, 3, 9)
        elif quirk in ("mean", "same", "positive") and self.m == 3 and "price" in self.names:
            # The classes' utilities are linear in their coefficients, so they mix alike.
            mix = {"mean": [0.5, 0, 0.5], "same": [1, 0, 0], "positive": [0, -1, 0]}[quirk]
            old[:, 1], self.utilities[1] = (old @ mix).round(9), mix @ self.utilities
            self.values = list(old + 0.0)

    def cell(self, value, style):
        if style == "accounting" and value < 0:
            return f"({-value:g})"
        return f"${value:.4f}" if style == "money" else f"{value:.9g}"

    def rows(self):
        """Return the rows of the file of coefficients."""
        style, m = self.pick("", "", "", "", "accounting", "money"), self.m
        classes = self.pick(*self.CLASSES).split()[:m]
        cells = [
            [self.cell(v, style if style != "money" or "price" in name else "") for v in values]
            for name, values in zip(self.names, self.values, strict=True)
        ]
        rows = [[name, *row] for name, row in zip(self.names, cells, strict=True)]
        if m == 1:
            return self.one_class(rows)
        layout = self.pick("columns", "columns", "rows", "rows", "no ids", "apollo")
        if layout == "apollo":
            deltas = np.append(0, self.draw()[1:])
            self.shares = special.softmax(deltas)
            rows.append(["delta", *deltas])
            rows = [[f"{r[0]}_{'abcd'[k]}", r[k + 1], 0.1] for k in range(m) for r in rows]
            return [["", "Estimate", "Std.err."], *rows]
        if self.rng.random() < 0.4:
            self.shares = np.diff([0, *sorted(self.rng.choice(19, m - 1, False) + 1), 20]) / 20
            rows.append([self.pick("share", "weight", "size", "Class size"), *self.shares])
        if layout == "columns":
            return [[self.pick("parameter", "term", ""), *classes], *rows]
        rows = [[self.pick("id", "respondent", "segment", "name"), *classes], *rows]
        return list(zip(*rows[layout == "no ids" :], strict=True))

    def one_class(self, rows):
        header = [self.pick("parameter", "", "Name"), self.pick("estimate", "Value", "mean", "b")]
        values = np.ravel(self.values)
        errors = (abs(values) * self.rng.uniform(0.1, 0.6, len(values)) + 0.01).round(4)
        extras = {
            **{"se": errors, "Rob. Std err": errors, "t": values / errors, "WTP": values * 3},
            **{"start": 0 * values, "true": values * 1.1, "odds": np.exp(values)},
            "p-value": 2 * special.ndtr(-abs(values) / errors),
        }
        for name in self.rng.choice(list(extras), self.pick(0, 1, 2, 3), False):
            header.append(str(name))
            rows = [[*row, f"{v:.4g}"] for row, v in zip(rows, extras[name], strict=True)]
        kind, padding = self.pick("", "", "column", "row"), [0.1] * (len(header) - 2)
        if kind:
            self.deviations = {"zoom": 0.3}
        if kind == "column":
            header.append(self.pick("sd", "sigma", "Std Dev"))
            rows = [[*row, 0.3 * ("zoom" in row[0])] for row in rows]
        elif kind == "row":
            rows.append(
                [self.pick("sd_{}", "{}_s", "sd.{}").format(self.prefix + "zoom"), 0.3, *padding]
            )
        return [header, *rows]

    def texts(self):
        """Return the table of products and the file of coefficients."""
        tables = [[*self.columns], *zip(*self.columns.values(), strict=True)], self.rows()
        title = "Choice model\n\n" * (self.rng.random() < 0.15)
        products, coefficients = ("".join(",".join(map(str, r)) + "\n" for r in t) for t in tables)
        return products, title + coefficients

    def is_read_as(self, instance):
        """Return whether the instance is this model, up to the error of its draws."""
        found = np.log(instance.preference / instance.no_purchase[:, np.newaxis])
        if self.deviations:
            spread = np.allclose(found.std(axis=0), 0.3 * self.columns["zoom"], rtol=0.05)
            return spread and np.allclose(found.mean(axis=0), self.utilities[0], atol=0.03)
        is_same = found.shape == self.utilities.shape and np.allclose(found, self.utilities)
        return is_same and np.allclose(instance.class_weight, self.shares)
