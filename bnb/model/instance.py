"""The assortment problem as a user states it."""

import copy
import hashlib
import numbers
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from bnb.model import checks
from bnb.model.labels import names_of
from bnb.support.errors import InputError, suggestion

# A constraint may be missed by this share of the size of its terms, so 0.1 + 0.2 ≤ 0.3 holds.
FEASIBILITY = 1e-12
WIDEST_RATIO = 1e250  # between the preferences of one class, its no-purchase one included

_VECTOR_HINT = "for a vector of 0 and 1, give np.flatnonzero of it"

Cell = str | float | None


@dataclass(frozen=True, eq=False)
class Constraint:
    """lower ≤ Σ coefficients[j] · x[j] ≤ upper, where x[j] is 1 if product j is offered."""

    coefficients: Any
    lower: float | None = None
    upper: float | None = None
    name: str | None = None

    def __post_init__(self) -> None:
        row = checks.number_array("coefficients", self.coefficients, allow_flags=True)
        if row.ndim != 1:
            raise InputError(
                f"coefficients: expected one per product, got {checks.shape_words(row.shape)}"
            )
        checks.refuse("coefficients", row, abs(row) > checks.LARGEST_NUMBER, "is too large")
        object.__setattr__(self, "coefficients", row)
        if self.lower is None and self.upper is None:
            raise InputError("a constraint needs lower, upper or both")
        for key, unlimited in (("lower", -np.inf), ("upper", np.inf)):
            given = getattr(self, key)
            if given is None or (isinstance(given, float) and given == unlimited):
                object.__setattr__(self, key, None)
            elif (limit := checks.number_array(key, given)).ndim:
                raise InputError(f"{key}: expected one number")
            else:
                object.__setattr__(self, key, float(limit))
        if self.name is not None and not isinstance(self.name, str):
            raise InputError(f"name: {self.name!r:.40} is not text")


# A constraint in a user's words, which needs the instance's names and columns to become rows.
Rule = Callable[["Instance"], Iterable[Constraint]]


class Instance:
    """Products, customer classes that choose by a logit model, and constraints.

    Args:
        preference: classes × products, ≥ 0. It may be a scipy sparse matrix.
        revenue: per product, or classes × products.
        no_purchase: the preference for buying nothing: one number, or per class, > 0.
        class_weight: per class, ≥ 0, used as given. Equal shares if left out.
        constraints: `Constraint`s, or rules such as `at_most(12)`.
        products, classes: names. Left out, they come from pandas labels, or are numbers.
        columns: other facts by name, one per product, for rules to refer to.
    """

    def __init__(
        self,
        preference: Any,
        revenue: Any,
        no_purchase: Any = 1.0,
        class_weight: Any = None,
        constraints: Iterable[Constraint | Rule] = (),
        products: Iterable[str] | None = None,
        classes: Iterable[str] | None = None,
        columns: Mapping[str, Sequence[Cell]] | None = None,
    ) -> None:
        found_products, found_classes = names_of(preference, revenue, no_purchase, class_weight)
        self._pairs = checks.sparse_matrix("preference", preference)
        checks.refuse_entries("preference", self._pairs, self._pairs.data < 0, "is negative")
        m, n = self._pairs.shape
        self._revenue = _checked_revenue(revenue, m, n)
        self.no_purchase = _per_class("no_purchase", no_purchase, m, one_for_all=True)
        checks.refuse("no_purchase", self.no_purchase, self.no_purchase <= 0, "is not positive")
        weights = np.full(m, 1 / m) if class_weight is None else class_weight
        self.class_weight = weights = _per_class("class_weight", weights, m, one_for_all=False)
        checks.refuse("class_weight", weights, weights < 0, "is negative")
        checks.refuse("class_weight", weights, weights > 1e100, "is too large")
        self.products = checks.names(
            "products", found_products if products is None else products, n
        )
        self.classes = checks.names("classes", found_classes if classes is None else classes, m)
        self.columns = _checked_columns({} if columns is None else columns, n)
        self._scale_classes()
        self.notes: tuple[str, ...] = ()  # what a reader assumed, for the summary to say
        # For a faulty column of a file: the message, once a constraint needs that column.
        self._why_not_numbers: dict[str, str] = {}
        self._why_not_groups: dict[str, str] = {}
        self.constraints: tuple[Constraint, ...] = self._as_constraints(constraints, 0)

    def __repr__(self) -> str:
        sizes = len(self.products), len(self.classes), len(self.constraints)
        return "Instance({} products, {} classes, {} constraints)".format(*sizes)

    @cached_property
    def preference(self) -> np.ndarray:
        return checks.number_array("preference", self._pairs.toarray())

    @cached_property
    def revenue(self) -> np.ndarray:
        """Per product or classes × products, as it was given."""
        if sparse.issparse(self._revenue):
            return checks.number_array("revenue", self._revenue.toarray())
        return self._revenue

    def constrained(self, *constraints: Constraint | Rule) -> "Instance":
        """This instance with further constraints."""
        added = self._as_constraints(constraints, len(self.constraints))
        return self._with_constraints(self.constraints + added)

    def unconstrained(self) -> "Instance":
        """This instance with no constraints."""
        return self._with_constraints(())

    def expected_revenue(self, assortment: Iterable[int | str]) -> float:
        """The revenue of an assortment, given by numbers from 0 or by names."""
        return self._revenue_at(self._offered(assortment))

    def is_feasible(self, assortment: Iterable[int | str]) -> bool:
        return bool(self._constraints_met(self._offered(assortment)).all())

    def sha256(self) -> str:
        """The hash of the numbers that define the problem. Names play no part."""
        matrix, _, lower, upper = self._rows
        digest = hashlib.sha256()
        whole = [self._pairs.shape, self._pairs.indptr, self._pairs.indices]
        real = [self._pairs.data, self._pair_revenue, self.no_purchase, self.class_weight]
        for part in [*whole, matrix.indptr, matrix.indices]:
            digest.update(np.ascontiguousarray(part, "<i8").data)
        for part in [*real, matrix.data, lower, upper]:
            digest.update(np.ascontiguousarray(part, "<f8").data)
        return digest.hexdigest()

    def _offered(self, assortment: Iterable[int | str]) -> np.ndarray:
        """The assortment as a vector of 0 and 1."""
        if isinstance(assortment, str) or not isinstance(assortment, Iterable):
            raise InputError("assortment: expected a list of product names or numbers")
        x = np.zeros(len(self.products))
        for j in map(self._product_number, assortment):
            if x[j]:
                raise InputError(f"assortment: {self.products[j]!r} is in it twice; {_VECTOR_HINT}")
            x[j] = 1.0
        return x

    def _product_number(self, product: int | str) -> int:
        if isinstance(product, str):
            if product not in self._numbers:
                raise InputError(
                    f"no product is named {product!r}{suggestion(product, self.products)}"
                )
            return self._numbers[product]
        if not isinstance(product, numbers.Integral) or isinstance(product, bool):
            raise InputError(f"{product!r} is not a product's name or number; {_VECTOR_HINT}")
        if not 0 <= int(product) < len(self.products):
            raise InputError(
                f"product numbers go from 0 to {len(self.products) - 1}, not {product}"
            )
        return int(product)

    @cached_property
    def _numbers(self) -> dict[str, int]:
        return {name: j for j, name in enumerate(self.products)}

    def _revenue_at(self, x: np.ndarray) -> float:
        weight = self._scaled_no_purchase + self._scaled @ x
        return float(self.class_weight @ (self._earning @ x / weight))

    def _constraints_met(self, x: np.ndarray) -> np.ndarray:
        matrix, sizes, lower, upper = self._rows
        use, slack = matrix @ x, FEASIBILITY * (sizes @ x)
        return (use + slack >= lower) & (use - slack <= upper)

    @cached_property
    def _rows(self) -> tuple[sparse.csr_array, sparse.csr_array, np.ndarray, np.ndarray]:
        """The constraints' coefficients, their absolute values, and their limits."""
        rows = self.constraints
        dense = np.reshape([row.coefficients for row in rows], (len(rows), len(self.products)))
        matrix = sparse.csr_array(dense)
        lower = np.array([-np.inf if row.lower is None else row.lower for row in rows])
        upper = np.array([np.inf if row.upper is None else row.upper for row in rows])
        return matrix, abs(matrix), lower, upper

    def _scale_classes(self) -> None:
        """Divide each class by a power of two near its largest preference, so sums stay finite."""
        pairs = self._pairs
        owner = self._class_of_pair = np.repeat(np.arange(pairs.shape[0]), np.diff(pairs.indptr))
        largest = self.no_purchase.copy()
        np.maximum.at(largest, owner, pairs.data)
        tiny = self.no_purchase < largest / WIDEST_RATIO
        checks.refuse("no_purchase", self.no_purchase, tiny, "is too small beside the preferences")
        exponent = -np.frexp(largest)[1]
        self._scaled_no_purchase = np.ldexp(self.no_purchase, exponent)
        scaled = np.ldexp(pairs.data, exponent[owner])
        if self._revenue.ndim == 1:
            self._pair_revenue = self._revenue[pairs.indices]
        else:
            self._pair_revenue = self._revenue[owner, pairs.indices] if pairs.nnz else np.zeros(0)
        pattern = pairs.indices, pairs.indptr
        self._scaled = sparse.csr_array((scaled, *pattern), pairs.shape)
        self._earning = sparse.csr_array((scaled * self._pair_revenue, *pattern), pairs.shape)

    def _as_constraints(self, given: Iterable[Any], existing: int) -> tuple[Constraint, ...]:
        if not isinstance(given, Iterable):
            raise InputError("constraints: expected a list")
        rows: list[Constraint] = []
        for item in given:
            for row in item(self) if callable(item) else [item]:
                key = f"constraints[{existing + len(rows)}]"
                if not isinstance(row, Constraint):
                    raise InputError(f"{key}: expected a Constraint, got {type(row).__name__}")
                if len(row.coefficients) != len(self.products):
                    raise InputError(
                        f"{key}.coefficients: expected {len(self.products)}, one per product, "
                        f"got {len(row.coefficients)}"
                    )
                rows.append(row)
                checks.check_size(existing + len(rows), len(self.products), "constraints")
        return tuple(rows)

    def _with_constraints(self, constraints: tuple[Constraint, ...]) -> "Instance":
        other = copy.copy(self)
        other.constraints = constraints
        other.__dict__.pop("_rows", None)
        return other


def _checked_revenue(revenue: Any, m: int, n: int) -> Any:
    if sparse.issparse(revenue):
        checked: Any = checks.sparse_matrix("revenue", revenue)
        too_large = abs(checked.data) > checks.LARGEST_NUMBER
        checks.refuse_entries("revenue", checked, too_large, "is too large")
    else:
        checked = checks.number_array("revenue", revenue)
        checks.refuse("revenue", checked, abs(checked) > checks.LARGEST_NUMBER, "is too large")
    if checked.shape not in ((n,), (m, n)):
        got = checks.shape_words(checked.shape)
        raise InputError(f"revenue: expected {n} (per product) or {m} × {n}, got {got}")
    return checked


def _per_class(key: str, values: Any, m: int, one_for_all: bool) -> np.ndarray:
    array = checks.number_array(key, values)
    if one_for_all and array.ndim == 0:
        return checks.number_array(key, np.full(m, array))
    if array.shape != (m,):
        raise InputError(
            f"{key}: expected {m}, one per class, got {checks.shape_words(array.shape)}"
        )
    return array


def _checked_columns(columns: Any, n: int) -> dict[str, tuple[Cell, ...]]:
    if not isinstance(columns, Mapping):
        raise InputError("columns: expected a name for each list of values")
    checked = {}
    for name, values in columns.items():
        key = f"columns[{name!r}]"
        if isinstance(values, str | Mapping) or not isinstance(values, Iterable):
            raise InputError(f"{key}: expected a list")
        cells = tuple(values)
        if len(cells) != n:
            raise InputError(f"{key}: expected {n}, one per product, got {len(cells)}")
        checked[str(name)] = tuple(
            cell if cell is None or isinstance(cell, str) else _one_number(f"{key}[{j}]", cell)
            for j, cell in enumerate(cells)
        )
    return checked


def _one_number(key: str, value: Any) -> float:
    number = checks.number_array(key, value, allow_flags=True)
    if number.ndim:
        raise InputError(f"{key}: expected text or one number")
    return float(number)
