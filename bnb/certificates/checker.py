"""Check a certificate that bounds the revenue of every assortment under a mixed logit model.

    python checker.py proof.zip [instance.json]

The exit status is 0 if the claim is proved, 1 if it is not, and 2 if the file is malformed. With an
instance file, the claim must also be about that instance.

This file is all that has to be trusted. It needs only numpy, and may be copied anywhere.
docs/certificates.md of assortment-bnb specifies the format, and proves each rule in these symbols.

Every floating-point result is moved outwards, so a name that ends in `_up` is at least the true
value, and one that ends in `_low` is at most that. A rule applies only if a comparison is true, so
an overflow or a NaN can lose a proof but never give one.
"""

import io
import json
import math
import sys
import time
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import IO, Any, NamedTuple

import numpy as np

FORMAT, VERSION = "assortment-bnb certificate", 1
PROVED, NOT_PROVED, MALFORMED = 0, 1, 2
FREE, OUT, IN = -1, 0, 1

# These limits keep the memory under about 1 GB, whatever the file says.
MOST_CLAIM_BYTES = 100 * 2**20
MOST_CLAIM_VALUES = 5_000_000  # counted by the commas, colons and opening brackets
MOST_CELLS = 4_000_000  # classes × products
MOST_CLASSES = MOST_CONSTRAINTS = 100_000
MOST_READ_BYTES = 2**20  # in one read of the zip, which also limits the zip's directory
MOST_EXPANSION = 100  # of a compressed tree
LARGEST_NUMBER = 1e150  # of money, weights and constraints, so that their sums stay finite
LARGEST_BOUND = 1e300
# An assortment may miss a limit of the user's own file by this share of its terms in that row.
ROUNDING_SHARE = 2e-12
# Each class's exact revenue is cut to a multiple of this, which is far finer than any double.
# Without a common denominator, the time to add the classes would grow with their square.
REVENUE_UNIT = Fraction(1, 2**1200)


class MalformedError(Exception):
    """The file is not a certificate."""


class NotProvedError(Exception):
    """The file is a certificate, but does not prove its claim."""


def expect(condition: Any, fault: str) -> None:
    """Refuse the file as malformed, unless the `condition` holds."""
    if not condition:
        raise MalformedError(fault)


def require(condition: Any, fault: str) -> None:
    """Refuse the proof, unless the `condition` holds."""
    if not condition:
        raise NotProvedError(fault)


# --- Arithmetic that rounds outwards


def spacing(value: Any) -> Any:
    """Return at least the distance from a double to either of its neighbours.

    Adding this moves a result past its neighbour, four times as quickly as `np.nextafter` does.
    """
    return abs(value) * 2.0**-52 + sys.float_info.min


def up(rounded: Any) -> Any:
    """Return an upper limit on the exact result of one operation, from its `rounded` result."""
    return rounded + spacing(rounded)


def down(rounded: Any) -> Any:
    """Return a lower limit on the exact result of one operation, from its `rounded` result."""
    return rounded - spacing(rounded)


def sum_error(terms: int, size: Any) -> Any:
    """Return a limit on the error of adding so many `terms`, whose absolute values sum to `size`.

    In any order the error is under terms · 2⁻⁵³ · size, to first order. This is four times that.
    """
    return up(size * (terms * 2.0**-51))


def sum_up(terms: np.ndarray, axis: int = 0) -> Any:
    """Return an upper limit on the sum of the `terms`."""
    return up(terms.sum(axis) + sum_error(terms.shape[axis], np.abs(terms).sum(axis)))


def times_up(value: Any, factor_low: Any, factor_up: Any) -> Any:
    """Return an upper limit on a `value` times a factor that lies between two limits."""
    return up(value * np.where(value > 0, factor_up, factor_low))


def share_limits(part: Any, whole_low: Any, whole_up: Any) -> tuple[Any, Any]:
    """Return both limits on part / whole, for a part ≥ 0 and a positive whole."""
    return down(part / whole_up), up(part / np.maximum(whole_low, 0.0))


def pair_terms_up(u: np.ndarray, d: np.ndarray, root: np.ndarray) -> np.ndarray:
    """Return an upper limit on h(u, d, θ), for u ≥ 0 and θ = root²."""
    root_d, theta_low = np.sqrt(np.maximum(d, 0.0)), down(root * root)
    excess_up = np.maximum(up(up(root_d) - root), 0.0)
    # The peak and d − θ are both upper limits in every case.
    peak = np.minimum(up(u * up(excess_up * excess_up)), up(d - theta_low))
    alone = up(up(d * up(u / down(1 + u))) - theta_low)
    is_surely_alone = root <= down(u * down(down(root_d) - root))
    return np.maximum(np.where(is_surely_alone, alone, peak), 0.0)


# --- The instance


class Row(NamedTuple):
    """The constraint Σ coefficients · x[products] ≤ limit."""

    products: np.ndarray
    coefficients: np.ndarray
    limit: float

    def room(self, x: np.ndarray) -> float:
        """Return limit − Σ for an `x` of booleans over the row's products. Its sign is exact."""
        return math.fsum([self.limit, *(-self.coefficients[x]).tolist()])

    def room_at(self, fixings: np.ndarray, sign: int) -> float:
        """Return the room if a free product is added when its coefficient has this `sign`.

        So 1 gives the least room at a node, −1 the most, and 0 the room with none added.
        """
        own = fixings[self.products]
        return self.room((own == IN) | ((own == FREE) & (sign * self.coefficients > 0)))


def read_json(content: bytes) -> Any:
    """Return the parsed `content`, after making sure that it is not too large to parse."""
    values = sum(map(content.count, (b",", b":", b"[", b"{")))
    expect(len(content) <= MOST_CLAIM_BYTES and values <= MOST_CLAIM_VALUES, "it is too large")

    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        expect(len(dict(pairs)) == len(pairs), "a key appears twice")
        return dict(pairs)

    return json.loads(content, object_pairs_hook=without_repeats)


def check_keys(content: Any, required: str, optional: str = "") -> None:
    """Refuse an object that lacks a key, or has one whose meaning this checker would miss."""
    expect(isinstance(content, dict), f"expected an object with the keys {required}")
    for key in sorted({*required.split()} ^ (content.keys() - optional.split())):
        raise MalformedError(f"the key {key!r:.40} is {'unknown' if key in content else 'missing'}")


def numbers(content: Any, name: str, largest: float = LARGEST_NUMBER) -> np.ndarray:
    """Return a number, a list of numbers or a list of such lists as an array of doubles."""
    rows = content if isinstance(content, list) else [content]
    for row in rows if rows and isinstance(rows[0], list) else [rows]:
        expect(isinstance(row, list) and {*map(type, row)} <= {int, float}, f"{name}: no numbers")
    found = np.array(content, float)
    expect(np.all(np.abs(found) <= largest), f"{name}: a number is too large")
    return found


def number(content: Any, name: str, largest: float) -> float:
    """Return a single number as a double."""
    expect(not isinstance(content, list), f"{name}: not one number")
    return float(numbers(content, name, largest))


def positions(content: Any, count: int, name: str) -> np.ndarray:
    """Return a list of different whole numbers under `count`."""
    found = numbers(content, name)
    is_valid = found.ndim == 1 and np.all((found >= 0) & (found < count) & (found % 1 == 0))
    expect(is_valid and len(np.unique(found)) == len(found), f"{name}: wrong or repeated numbers")
    return found.astype(int)


def matrix(content: Any, name: str, largest: float = LARGEST_NUMBER) -> np.ndarray:
    """Return an array that is given whole, or by its shape and its [class, product, value]."""
    if not isinstance(content, dict):
        return numbers(content, name, largest)
    check_keys(content, "shape entries")
    classes, products = shape = content["shape"]
    expect(all(type(size) is int and size > 0 for size in shape), f"{name}: a wrong shape")
    expect(classes * products <= MOST_CELLS, "it is too large")
    found = np.zeros(classes * products)
    entries = numbers(content["entries"], name, largest)
    expect(entries.shape[1:] == (3,) or not len(entries), f"{name}: an entry needs three numbers")
    i, j, values = entries.reshape(-1, 3).T
    expect(np.all((i % 1 == 0) & (j >= 0) & (j < products)), f"{name}: an entry is outside it")
    found[positions((i * products + j).tolist(), len(found), name)] = values
    return found.reshape(shape)


def rows_of(constraint: Any, n: int) -> list[Row]:
    """Return a constraint's upper limit as a row, and then its lower one."""
    check_keys(constraint, "coefficients", "lower upper name")
    if isinstance(given := constraint["coefficients"], dict):
        check_keys(given, "size products values")
        size, values = given["size"], numbers(given["values"], "values")
        products = positions(given["products"], n, "a constraint's products")
    else:
        values = numbers(given, "coefficients")
        size, products = len(values), np.arange(len(values))
    expect(size == n and values.shape == products.shape, "a constraint has the wrong length")
    kept = [k for k in np.argsort(products) if values[k]]
    limits = (1, constraint.get("upper")), (-1, constraint.get("lower"))
    return [
        Row(products[kept], sign * values[kept], sign * number(limit, "limit", sys.float_info.max))
        for sign, limit in limits
        if limit is not None
    ]


class Instance:
    """The content of an instance file. Matrices are products × classes."""

    def __init__(self, content: Any) -> None:
        optional = "no_purchase class_weight constraints products classes columns fixed_cost rivals"
        check_keys(content, "version preference revenue", optional)
        expect(content["version"] in (1, 2), "the instance has a version that is not known here")
        preference = matrix(content["preference"], "preference", sys.float_info.max)
        expect(preference.ndim == 2 and 0 < preference.size <= MOST_CELLS, "preference: wrong size")
        m, n = preference.shape
        constraints = content.get("constraints", [])
        expect(m <= MOST_CLASSES and len(constraints) <= MOST_CONSTRAINTS, "it is too large")
        revenue = matrix(content["revenue"], "revenue")
        expect(revenue.shape in ((n,), (m, n)), "revenue: wrong size")

        def vector(key: str, size: int, default: float, largest: float) -> np.ndarray:
            given = default if content.get(key) is None else content[key]
            expect((found := numbers(given, key, largest)).shape in ((), (size,)), f"{key}: size")
            return np.broadcast_to(found, size)

        self.preference, self.revenue = preference.T.copy(), np.broadcast_to(revenue, (m, n)).T
        # Rivals only divide up buying nothing, so they play no part in the revenue.
        self.no_purchase = vector("no_purchase", m, 1.0, sys.float_info.max)
        self.class_weight = vector("class_weight", m, 1 / m, LARGEST_NUMBER)
        self.fixed_cost = vector("fixed_cost", n, 0.0, LARGEST_NUMBER)
        has_right_signs = preference.min() >= 0 and self.class_weight.min() >= 0
        expect(has_right_signs and self.no_purchase.min() > 0, "a weight has the wrong sign")
        self.rows = [row for each in constraints for row in rows_of(each, n)]
        self.names = names = content.get("products")
        if names is not None:
            is_text = isinstance(names, list) and {*map(type, names)} == {str}
            expect(is_text and len(names) == len({*names}) == n, "products: not one name for each")
        # p = γ ρ is what a sale adds to the revenue. Upper limits on sign · p are kept by sign.
        price = np.ascontiguousarray(self.revenue * self.class_weight)
        self.price_up = {1: up(price), -1: up(-price)}
        # A class that never buys a product gets nothing from it, which saves computing that pair.
        self.price_if_wanted = np.where(self.preference > 0, self.price_up[1], -np.inf)

    def exact_revenue(self, assortment: list[int]) -> Fraction:
        """Return an `assortment`'s revenue less its fixed costs, to a `REVENUE_UNIT` a class."""
        total = -sum(map(Fraction, self.fixed_cost[assortment].tolist()), Fraction())
        by_class = self.preference[assortment].T.tolist(), self.revenue[assortment].T.tolist()
        for i, (preferences, revenues) in enumerate(zip(*by_class, strict=True)):
            pairs = zip(map(Fraction, preferences), map(Fraction, revenues), strict=True)
            earned = sum(preference * revenue for preference, revenue in pairs)
            attraction = sum(map(Fraction, preferences), Fraction(self.no_purchase[i]))
            exact = Fraction(self.class_weight[i]) * earned / attraction
            total += exact // REVENUE_UNIT * REVENUE_UNIT
        return total

    def under_every_revenue(self) -> float:
        """Return a number that is strictly under the revenue of every assortment."""
        dearest = np.maximum(self.price_up[1], self.price_up[-1]).max(axis=0)
        return float(down(-2 * up(sum_up(dearest) + sum_up(np.abs(self.fixed_cost)))))

    def compare(self, own: "Instance", assortment: list[int] | None) -> str:
        """Refuse the claim unless it is about the user's `own` instance. Return a sentence.

        A limit may be wider by a rounding error, since the bound then holds for the user's too.
        """
        for key in ("preference", "revenue", "no_purchase", "class_weight", "fixed_cost"):
            is_same = np.array_equal(getattr(self, key), getattr(own, key))
            require(is_same, f"the claim is about another instance, whose {key} differs")
        require(own.names in (None, self.names), "the claim has other names for the products")
        fault = "the claim is about another instance, whose constraints differ"
        require(len(self.rows) == len(own.rows), fault)
        claimed, given = (
            sorted((r.products.tolist(), r.coefficients.tolist(), r.limit) for r in each.rows)
            for each in (self, own)
        )
        widened = ""
        for (*row, limit), (*own_row, own_limit) in zip(claimed, given, strict=True):
            allowed = ROUNDING_SHARE * sum(map(abs, row[1]))
            require(row == own_row and 0 <= limit - own_limit <= allowed, fault)
            if limit != own_limit:
                widened += f" It widens one of your limits by {limit - own_limit:.3g}."
        for each in own.rows if assortment is not None else []:
            is_in = np.isin(each.products, assortment or [])
            allowed = ROUNDING_SHARE * np.abs(each.coefficients[is_in]).sum()
            require(each.room(is_in) >= -allowed, "the assortment breaks one of your constraints")
        return f"The claim is about your instance.{widened}"


# --- The rules. Each takes a node's fixings, and returns what may be concluded.


class Conclusions(NamedTuple):
    """Whether a node may be closed, and for each product whether it may be fixed out, or in."""

    may_close: bool
    may_fix_out: np.ndarray
    may_fix_in: np.ndarray


class Offered:
    """Limits on each class's attraction W and revenue R from the products that are fixed in."""

    def __init__(self, instance: Instance, is_in: np.ndarray) -> None:
        self.is_in, nu = is_in, instance.preference[is_in]
        self.w_up = up(instance.no_purchase + sum_up(nu))
        self.w_low = np.maximum(down(instance.no_purchase - sum_up(-nu)), instance.no_purchase)
        shares = share_limits(nu, self.w_low, self.w_up)
        self.r_up = sum_up(times_up(instance.price_up[1][is_in], *shares))
        self.r_low = -sum_up(times_up(instance.price_up[-1][is_in], *shares))


def row_rule(row: Row, fixings: np.ndarray) -> Conclusions:
    """Return what a row rules out, given the most room that the free products can leave it."""
    room, coefficients = row.room_at(fixings, -1), np.zeros(len(fixings))
    coefficients[row.products] = row.coefficients
    # The room is the double nearest to the exact room, so a larger double exceeds that too.
    return Conclusions(room < 0, coefficients > room, -coefficients > room)


def most_additions(row: Row, fixings: np.ndarray) -> int:
    """Return a limit on how many free products fit into a row that has no negative coefficient."""
    require(np.all(row.coefficients > 0), "a row with a negative coefficient limits no count")
    sizes = np.sort(row.coefficients[fixings[row.products] == FREE])
    totals = np.cumsum(sizes)
    too_many = down(totals - sum_error(len(sizes), totals)) > up(row.room_at(fixings, 0))
    return int(np.count_nonzero(fixings == FREE) - np.count_nonzero(too_many))


def threshold_rule(
    instance: Instance, offered: Offered, free: np.ndarray, root: np.ndarray
) -> tuple[Any, np.ndarray]:
    """Return the constant Σ (R + θ) and each free product's gain Σ h, for θ = root²."""
    price = instance.price_if_wanted[free]
    # Most pairs have d ≤ θ or u = 0, and so a term of 0.
    pairs = np.flatnonzero(~(price <= down(offered.r_low + down(root * root))))
    j, i = np.divmod(pairs, len(root))
    u = up(instance.preference[free].take(pairs) / offered.w_low[i])
    terms = pair_terms_up(u, up(price.take(pairs) - offered.r_low[i]), root[i])
    gain = np.bincount(j, terms, len(free))
    constant = sum_up(up(offered.r_up + up(root * root)))
    return constant, up(gain + sum_error(len(root), gain))


def last_product_rule(
    instance: Instance, offered: Offered, free: np.ndarray
) -> tuple[Any, np.ndarray]:
    """Return Σ R, and what each free product adds if it is the only one that is added."""
    nu = instance.preference[free]
    shares = share_limits(nu, down(offered.w_low + nu), up(offered.w_up + nu))
    terms = times_up(up(instance.price_up[1][free] - offered.r_low), *shares)
    return sum_up(offered.r_up), sum_up(terms, axis=1)


class Grid:
    """The cells of a marginal witness, with an upper limit on sign · R for each sign and cell."""

    def __init__(
        self, instance: Instance, offered: Offered, free: np.ndarray, slopes: np.ndarray
    ) -> None:
        self._instance, self._offered, self._free = instance, offered, free
        low, high = offered.w_low, up(offered.w_up + sum_up(instance.preference[free]))
        # Any rising edges would do, as long as the first and the last hold every W between them.
        steps = np.linspace(0, 1, slopes.shape[1] + 1)[1:-1, np.newaxis]
        inner = np.sort(np.clip(low * (high / low) ** steps, low, high), axis=0)
        self.edges = np.vstack([low, inner, high])
        self.tops = {
            sign: np.array([self._top(sign, k, slope) for k, slope in enumerate(own)])
            for sign, own in zip((1, -1), slopes, strict=True)
        }

    def _excess(self, sign: int, slope: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the constant and the coefficients of (sign · R − slope) · W, a linear function."""
        instance, is_in = self._instance, self._offered.is_in
        price, nu = instance.price_up[sign], instance.preference
        fixed, free = (up(nu[each] * up(price[each] - slope)) for each in (is_in, self._free))
        return up(sum_up(fixed) + up(-slope * instance.no_purchase)), free

    def _top(self, sign: int, cell: int, slope: np.ndarray) -> np.ndarray:
        constant, coefficients = self._excess(sign, slope)
        excess = up(constant + sum_up(np.maximum(coefficients, 0.0)))
        return up(slope + times_up(excess, *share_limits(1.0, *self.edges[cell : cell + 2])))

    def linear_bound(self) -> tuple[Any, np.ndarray]:
        """Return the constant and the gains of a linear function that is at least Σ R."""
        top, highest_w = self.tops[1].max(axis=0), self.edges[-1]
        constant, coefficients = self._excess(1, top)
        return sum_up(up(top + up(constant / highest_w))), sum_up(up(coefficients / highest_w), 1)

    def most_change(self, sign: int) -> np.ndarray:
        """Return an upper limit on sign · (what a free product adds to an assortment), for each."""
        instance, free = self._instance, self._free
        nu, price, most = instance.preference[free], instance.price_up[sign][free], -np.inf
        for low, high, top in zip(self.edges, self.edges[1:], self.tops[-sign], strict=False):
            shares = share_limits(nu, down(low + nu), up(high + nu))
            most = np.maximum(most, times_up(up(price + top), *shares))
        return up(sum_up(np.asarray(most), axis=1) - sign * instance.fixed_cost[free])


def may_move(rows: list[Row], fixings: np.ndarray, sign: int) -> np.ndarray:
    """Return which products no row can stop from being added (`sign` 1), or dropped (−1)."""
    allowed = np.ones(len(fixings), bool)
    for row in rows:
        if not row.room_at(fixings, 1) >= 0:
            allowed[row.products[sign * row.coefficients > 0]] = False
    return allowed


def selection_rule(constant: Any, gain: np.ndarray, most: int) -> tuple[Any, Any, Any]:
    """Return three upper limits on constant + gain·x, if x adds at most `most` free products.

    They are for all such x, for those with each product in, and for those with each one out.
    """
    # If no product may be added, the huge first entry rules each of them out.
    ranked = np.concatenate([[1e305], np.sort(np.maximum(gain, 0.0))[::-1], [0.0]])
    value = up(constant + sum_up(ranked[1 : most + 1]))
    weakest_taken, best_left = ranked[most], ranked[most + 1]
    if_in, if_out = (np.minimum(up(e), 0.0) for e in (gain - weakest_taken, best_left - gain))
    return value, up(value + if_in), up(value + if_out)


# --- The tree


class Tree:
    """Reads a tree in depth-first order, and checks that nothing in it earns over the `bound`.

    It keeps one node, and the branchings on the way to that node, so its memory does not grow.
    """

    def __init__(self, instance: Instance, bound: float, stream: IO[bytes]) -> None:
        self.instance, self.bound, self.stream = instance, bound, stream
        self.nodes = 1  # the number of nodes reached, which is also the present node's number
        self.fixings = np.full(len(instance.fixed_cost), FREE, np.int8)
        self._offered = Offered(instance, self.fixings == IN)

    def check(self, show_progress: Callable[[], None]) -> None:
        """Go through all records. Raise an error unless every node is closed by a valid rule."""
        fixings, depth_fixed_at = self.fixings, np.zeros(len(self.fixings), int)
        waiting: list[int] = []  # the products whose second child, with the product out, is to come
        while True:
            show_progress()
            kind = self.stream.read(1)
            require(kind, "the tree ends before it has covered every assortment")
            if kind == b"B":
                j = self._index(len(fixings))
                require(fixings[j] == FREE, "a node branches on a product that is not free")
                waiting.append(j)
                fixings[j], depth_fixed_at[j], self.nodes = IN, len(waiting), self.nodes + 1
                continue
            allowed, use = self._witness(kind), self._read("S1")[0]
            if use == b"F":
                depth_fixed_at[self._fix(allowed)] = len(waiting)
                continue
            expect(use == b"C", "a witness is followed by neither C nor F")
            require(allowed.may_close, f"node {self.nodes} is closed unjustifiably")
            if not waiting:
                return expect(not self.stream.read(1), "the tree goes on after its last node")
            fixings[depth_fixed_at >= len(waiting)] = FREE
            j = waiting.pop()
            fixings[j], depth_fixed_at[j], self.nodes = OUT, len(waiting), self.nodes + 1

    def _fix(self, allowed: Conclusions) -> np.ndarray:
        """Read which free products go out and which in, fix them, and return their numbers."""
        free = np.flatnonzero(self.fixings == FREE)
        masks = (self._read("u1", (len(free) + 7) // 8) for _ in range(2))
        outs, ins = (free[np.unpackbits(mask, count=len(free)) == 1] for mask in masks)
        expect(len(outs) + len(ins), "a witness fixes no product")
        fault = f"at node {self.nodes} a product is fixed {{}} unjustifiably"
        require(allowed.may_fix_out[outs].all(), fault.format("out"))
        require(allowed.may_fix_in[ins].all(), fault.format("in"))
        self.fixings[outs], self.fixings[ins] = OUT, IN
        return np.concatenate([outs, ins])

    def _witness(self, kind: bytes) -> Conclusions:
        """Read a witness of this `kind`, and return what follows from it at the present node."""
        instance, fixings, rows = self.instance, self.fixings, self.instance.rows
        expect(kind in b"RTLM", "a record is of an unknown kind")
        if kind == b"R":
            return row_rule(rows[self._index(len(rows))], fixings)
        free, is_in, m = np.flatnonzero(fixings == FREE), fixings == IN, len(instance.no_purchase)
        if not np.array_equal(is_in, self._offered.is_in):
            self._offered = Offered(instance, is_in)
        count_row = self._index(len(rows) + 1)  # one more than the last row stands for none
        most = most_additions(rows[count_row], fixings) if count_row < len(rows) else len(free)
        may_fix_out, may_fix_in = np.zeros((2, len(fixings)), bool)
        if kind == b"T":
            root = self._amount() * self._read("<u2", m)
            constant, gain = threshold_rule(instance, self._offered, free, root)
        elif kind == b"L":
            require(most <= 1, "a witness for the last product is used where two may be added")
            constant, gain = last_product_rule(instance, self._offered, free)
        else:
            cells = 1 + self._index(64)
            expect(2 * cells * m <= MOST_CELLS, "it is too large")
            slopes = self._read("<f8", 2 * cells * m).reshape(2, cells, m)
            grid = Grid(instance, self._offered, free, slopes)
            constant, gain = grid.linear_bound()
            may_fix_out[free] = (grid.most_change(1) < 0) & may_move(rows, fixings, -1)[free]
            may_fix_in[free] = (grid.most_change(-1) < 0) & may_move(rows, fixings, 1)[free]
        value, if_in, if_out = selection_rule(*self._with_prices(constant, gain, free), most)
        may_fix_out[free] |= if_in <= self.bound
        may_fix_in[free] |= if_out <= self.bound
        return Conclusions(value <= self.bound, may_fix_out, may_fix_in)

    def _with_prices(self, constant: Any, gain: np.ndarray, free: np.ndarray) -> tuple[Any, Any]:
        """Read the prices of rows. Return the linear bound with those and the fixed costs."""
        rows, cost = self.instance.rows, self.instance.fixed_cost
        constant, added = up(constant + sum_up(-cost[self._offered.is_in])), -cost
        for _ in range(self._index(len(rows) + 1)):
            row, price = rows[self._index(len(rows))], self._amount()
            constant = up(constant + up(price * up(row.room_at(self.fixings, 0))))
            added[row.products] = up(added[row.products] + up(-price * row.coefficients))
        return constant, up(gain + added[free])

    def _read(self, kind: str, count: int = 1) -> np.ndarray:
        size = np.dtype(kind).itemsize * count
        expect(len(content := read_up_to(self.stream, size)) == size, "a record is cut short")
        return np.frombuffer(content, kind)

    def _index(self, count: int) -> int:
        expect((index := int(self._read("<u4")[0])) < count, "a record has a number out of range")
        return index

    def _amount(self) -> float:
        amount = float(self._read("<f8")[0])
        expect(0 <= amount < np.inf, "a price or a scale is negative or not finite")
        return amount


# --- The file


class GuardedFile(io.BufferedReader):
    """A file that refuses a large read, which zipfile would make for a huge directory."""

    def read(self, size: int | None = -1) -> bytes:
        expect(size is None or size <= MOST_READ_BYTES, "the zip's directory is too large")
        return super().read(size)


def read_up_to(stream: IO[bytes], size: int) -> bytes:
    """Return the next `size` bytes, or all that are left, by reads of a limited size."""
    if size <= MOST_READ_BYTES:
        return stream.read(size)
    starts = range(0, size, MOST_READ_BYTES)
    return b"".join(stream.read(min(size - start, MOST_READ_BYTES)) for start in starts)


class Verdict(NamedTuple):
    """The outcome of a check.

    Args:
        is_proved, text: whether the claim holds; and the claim in words, or why it does not.
        revenue, bound: of a proved claim, rounded to doubles. With no assortment the revenue is
            None, and the bound of an infeasible instance is -inf.
    """

    is_proved: bool
    text: str
    revenue: float | None = None
    bound: float | None = None


def in_words(instance: Instance, assortment: list[int] | None, revenue: Any, bound: float) -> str:
    """Return a claim as sentences."""
    n, m = instance.preference.shape
    lines = [
        f"The instance: products {n:,}, customer classes {m:,}, limits {len(instance.rows):,}."
    ]
    if assortment is not None:
        names = ", ".join(repr(instance.names[j] if instance.names else j) for j in assortment)
        lines += [f"This assortment meets the limits, and earns {revenue!r}: {names or 'nothing'}."]
    if bound == -np.inf:
        return "\n".join([*lines, "No assortment meets the limits."])
    gap = f", which is a gap of {(bound - revenue) / abs(revenue):.3g}" if revenue else ""
    return "\n".join([*lines, f"No assortment that meets the limits earns over {bound!r}{gap}."])


def check_archive(archive: zipfile.ZipFile, own: Any, say: Callable[[str], None]) -> Verdict:
    """Return the verdict on a claim that is proved, and raise an error for any other."""
    expect(sorted(archive.namelist()) == ["claim.json", "tree.bin"], "it has the wrong members")
    claimed, stored = archive.getinfo("claim.json"), archive.getinfo("tree.bin")
    methods = {claimed.compress_type, stored.compress_type}
    expect(methods <= {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}, "its compression is not deflate")
    expect(claimed.file_size <= MOST_CLAIM_BYTES, "it is too large")
    expect(stored.file_size <= MOST_EXPANSION * stored.compress_size + 2**20, "it is too large")
    with archive.open(claimed) as stream:
        claim = read_json(read_up_to(stream, claimed.file_size))
    expect(isinstance(claim, dict) and claim.get("version") == VERSION, "its version is unknown")
    check_keys(claim, "version instance assortment bound", "format")
    instance = Instance(claim["instance"])
    bound = -np.inf if claim["bound"] is None else number(claim["bound"], "bound", LARGEST_BOUND)
    assortment = claim["assortment"]
    if assortment is not None:
        assortment = positions(assortment, len(instance.fixed_cost), "assortment").tolist()
        is_feasible = all(row.room(np.isin(row.products, assortment)) >= 0 for row in instance.rows)
        require(is_feasible, "the assortment breaks a constraint")
    remarks = [] if own is None else [instance.compare(own, assortment)]
    # The claim's names are not confirmed by a file that has none, so then the numbers are shown.
    instance.names = (own or instance).names

    with archive.open(stored) as stream:
        # If nothing earns more than a number that is under every revenue, nothing is feasible.
        tree = Tree(instance, max(bound, instance.under_every_revenue()), stream)
        next_line = time.monotonic() + 2

        def show_progress() -> None:
            nonlocal next_line
            if time.monotonic() >= next_line:
                next_line = time.monotonic() + 2
                say(f"{stream.tell() / stored.file_size:4.0%} checked, at node {tree.nodes:,}")

        tree.check(show_progress)
    revenue = None if assortment is None else float(instance.exact_revenue(assortment)) + 0.0
    lines = [
        f"PROVED. Nodes checked: {tree.nodes:,}.",
        in_words(instance, assortment, revenue, bound),
    ]
    return Verdict(True, "\n".join(lines + remarks), revenue, bound)


@contextmanager
def reading(name: str) -> Iterator[None]:
    """Turn whatever a damaged file can raise into one `MalformedError` that has its `name`."""
    damage = ValueError, TypeError, OverflowError, RuntimeError, EOFError, zipfile.BadZipFile
    try:
        with np.errstate(all="ignore"):
            yield
    except OSError as error:
        raise MalformedError(f"{name}: {error.strerror or error}") from None
    except (MalformedError, zlib.error, *damage) as error:
        raise MalformedError(f"{name} is malformed: {str(error) or 'cut short':.200}") from None


def check(path: Any, own: Any = None, say: Callable[[str], None] = lambda line: None) -> Verdict:
    """Return the verdict on the certificate at `path`, or raise `MalformedError`.

    `own` is the content of the user's instance file, if any, and `say` gets lines of progress.
    """
    with reading("your instance"):
        own = None if own is None else Instance(own)
    try:
        with reading(path), GuardedFile(io.FileIO(path)) as file:
            return check_archive(zipfile.ZipFile(file), own, say)
    except NotProvedError as error:
        return Verdict(False, f"NOT PROVED: {error}.")


def main(arguments: list[str]) -> int:
    """Check the certificate that the command line names, and return the exit status."""
    if not 1 <= len(arguments) <= 2 or arguments[0].startswith("-"):
        print(__doc__, file=sys.stderr)
        return MALFORMED
    try:
        own = None
        for name in arguments[1:]:
            expect(name.lower().endswith(".json"), f"{name}: first make it JSON with `bnb convert`")
            with reading(name), open(name, "rb") as file:
                own = read_json(file.read(MOST_CLAIM_BYTES + 1)) or {}
        verdict = check(arguments[0], own, lambda line: print(line, file=sys.stderr))
    except MalformedError as error:
        print(error, file=sys.stderr)
        return MALFORMED
    print(verdict.text.encode("ascii", "backslashreplace").decode())
    return PROVED if verdict.is_proved else NOT_PROVED


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
