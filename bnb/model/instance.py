"""The assortment problem as a user states it."""

import dataclasses
import hashlib
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from types import MappingProxyType
from typing import Any

import numpy as np
from scipy import sparse

from bnb.model import checks
from bnb.model.arrays import InstanceArrays, arrays_of
from bnb.model.columns import Cell, Columns
from bnb.model.constraint import Constraint, ConstraintRows, entries_of
from bnb.model.fitted_model import FittedModel
from bnb.model.labels import names_of
from bnb.model.names import ProductNames
from bnb.model.random_tastes import RandomTastes
from bnb.support.errors import InputError, suggestion

# A constraint in a user's words, which needs the instance's names and columns to become rows.
Rule = Callable[["Instance"], Iterable[Constraint]]

_NUMBERS = ("preference", "revenue", "no_purchase", "class_weight")
_ARGUMENTS = (*_NUMBERS, "constraints", "products", "classes", "columns", "fixed_cost", "rivals")


class Instance:
    """Products, customer classes that choose by a logit model, and constraints.

    Each argument is also an attribute. Assigning one takes effect and is checked; arrays cannot
    be changed in place. `how_read` says how a table was read, and `notes` what was assumed.
    `fitted_model` has the coefficients that it came from, if any.

    Args:
        preference: (classes, products), ≥ 0. It may be a scipy sparse matrix.
        revenue: (products,), or (classes, products).
        no_purchase: the preference for buying nothing, > 0: one number, or (classes,).
        class_weight: (classes,), ≥ 0, used as given. Equal shares if left out.
        constraints: `Constraint`s, or rules such as `at_most(12)`.
        products, classes: names. Left out, they come from pandas labels, or are numbers.
        columns: other facts by name, each (products,), for rules to refer to.
        fixed_cost: of offering a product, of any sign: (products,), one number, or a column's name.
        rivals: by name, each one's share of `no_purchase`, (classes,). Only breakdowns use them.
    """

    arrays: InstanceArrays
    no_purchase: np.ndarray
    class_weight: np.ndarray
    constraints: tuple[Constraint, ...]
    products: ProductNames
    classes: tuple[str, ...]
    columns: Columns
    fixed_cost: np.ndarray | None
    rivals: Mapping[str, np.ndarray]
    notes: tuple[str, ...]
    how_read: tuple[str, ...]
    fitted_model: FittedModel | None
    random_tastes: RandomTastes | None  # what the classes were drawn from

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
        fixed_cost: Any = None,
        rivals: Mapping[str, Any] | None = None,
    ) -> None:
        found_products, found_classes = names_of(preference, revenue, no_purchase, class_weight)
        pairs = checks.sparse_matrix("preference", preference)
        checks.refuse_entries("preference", pairs, pairs.data < 0, "is negative")
        m, n = pairs.shape
        revenue = _checked_revenue(revenue, m, n)
        no_purchase = _per_class("no_purchase", no_purchase, m, one_for_all=True)
        checks.refuse("no_purchase", no_purchase, no_purchase <= 0, "is not positive")
        weights = np.full(m, 1 / m) if class_weight is None else class_weight
        weights = _per_class("class_weight", weights, m, one_for_all=False)
        checks.refuse("class_weight", weights, weights < 0, "is negative")
        checks.refuse("class_weight", weights, weights > 1e100, "is too large")
        products = checks.names("products", found_products if products is None else products, n)
        columns = Columns({} if columns is None else columns, n)
        fixed_cost = _checked_fixed_cost(fixed_cost, products, columns)
        vars(self).update(
            fixed_cost=fixed_cost,
            rivals=MappingProxyType(_checked_rivals(rivals, m)),
            no_purchase=no_purchase,
            class_weight=weights,
            products=ProductNames(products),
            classes=checks.names("classes", found_classes if classes is None else classes, m),
            columns=columns,
            arrays=arrays_of(pairs, revenue, no_purchase, weights, fixed_cost),
            constraints=(),
            notes=(),
            how_read=(),
            fitted_model=None,
            random_tastes=None,
        )
        self._set_constraints(constraints)

    def __repr__(self) -> str:
        sizes = len(self.products), len(self.classes), len(self.constraints)
        return "Instance({} products, {} classes, {} constraints)".format(*sizes)

    def __setattr__(self, name: str, value: Any) -> None:
        if name not in _ARGUMENTS:
            return super().__setattr__(name, value)
        changed = vars(self.replace(**{name: value}))
        vars(self).clear()
        vars(self).update(changed)

    def __getstate__(self) -> dict[str, Any]:
        """Copies are built anew from the arguments, since numpy would make arrays writeable."""
        return {**self._extras(), **self._arguments()}

    def __setstate__(self, state: dict[str, Any]) -> None:
        Instance.__init__(self, **{key: state[key] for key in _ARGUMENTS if key in state})
        vars(self).update({key: state[key] for key in state.keys() - _ARGUMENTS})

    @cached_property
    def preference(self) -> np.ndarray:
        """(classes, products), dense."""
        return checks.number_array("preference", self.arrays.preference.toarray())

    @cached_property
    def revenue(self) -> np.ndarray:
        """(products,) or (classes, products), as it was given."""
        given: Any = self.arrays.revenue
        return checks.number_array("revenue", given.toarray()) if sparse.issparse(given) else given

    def replace(self, **changes: Any) -> "Instance":
        """A checked copy, with `changes` to any of the constructor's arguments.

        The constraints keep their rows, also where a rule made them from a column that changes.
        """
        for key in changes.keys() - _ARGUMENTS:
            raise InputError(f"an instance has no argument {key!r}{suggestion(key, _ARGUMENTS)}")
        other = object.__new__(type(self))
        if changes.keys() <= {"constraints"}:  # the other arrays can be shared
            vars(other).update(vars(self), columns=Columns(self.columns, len(self.products)))
            other._set_constraints(changes.get("constraints", self.constraints))
            return other
        labels = names_of(*(changes.get(key) for key in _NUMBERS))
        for key, found in zip(("products", "classes"), labels, strict=True):
            names = getattr(self, key)
            if found and key not in changes and names != checks.names(key, None, len(names)):
                if tuple(found) != names:
                    raise InputError(f"the new values' labels are not the {key}, in the same order")
            elif found:
                changes.setdefault(key, found)
        other.__setstate__({**self.__getstate__(), **changes})
        if (
            changes.keys() & {"preference", "no_purchase", "class_weight"}
            or other.arrays.revenue.ndim > 1
        ):
            other.random_tastes = other.fitted_model = None
        return other

    def constrained(self, *constraints: Constraint | Rule) -> "Instance":
        """A copy with these `constraints` added."""
        return self.replace(constraints=self.constraints + constraints)

    def unconstrained(self) -> "Instance":
        """A copy with no constraints."""
        return self.replace(constraints=())

    def expected_revenue(self, assortment: Iterable[int | str]) -> float:
        """The revenue of an `assortment` of names or numbers from 0, net of fixed costs."""
        return self.arrays.revenue_at(self.products.indicator(assortment))

    def is_feasible(self, assortment: Iterable[int | str]) -> bool:
        """Whether an `assortment` meets every constraint."""
        return bool(self.arrays.rows.met_by(self.products.indicator(assortment)).all())

    def sha256(self) -> str:
        """The hash of the numbers that define the problem. Names play no part."""
        pairs, (matrix, _, lower, upper) = self.arrays.preference, self.arrays.rows
        digest = hashlib.sha256()
        real = [pairs.data, self.arrays.pair_revenue, self.no_purchase, self.class_weight]
        for part in [pairs.shape, pairs.indptr, pairs.indices, matrix.indptr, matrix.indices]:
            digest.update(np.ascontiguousarray(part, "<i8").data)
        for part in [*real, matrix.data, lower, upper]:
            digest.update(np.ascontiguousarray(part, "<f8").data)
        if self.arrays.fixed_cost.any():
            digest.update(b"fixed_cost" + (self.arrays.fixed_cost + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()

    def _arguments(self) -> dict[str, Any]:
        own = {key: getattr(self, key) for key in _ARGUMENTS[2:]} | {"rivals": dict(self.rivals)}
        return {"preference": self.arrays.preference, "revenue": self.arrays.revenue, **own}

    def _extras(self) -> dict[str, Any]:
        """The notes, and whatever a user has attached."""
        return {k: v for k, v in vars(self).items() if k not in (*_ARGUMENTS, "arrays")}

    def _set_constraints(self, given: Iterable[Any]) -> None:
        if not isinstance(given, Iterable):
            raise InputError("constraints: expected a list")
        rows: list[Constraint] = []
        n, entries = len(self.products), 0
        for item in given:
            for row in item(self) if callable(item) else [item]:
                key = f"constraints[{len(rows)}]"
                if not isinstance(row, Constraint):
                    raise InputError(f"{key}: expected a Constraint, got {type(row).__name__}")
                if (size := entries_of(row).size) != n:
                    raise InputError(
                        f"{key}.coefficients: expected {n}, one per product, got {size}"
                    )
                rows.append(row)
                checks.check_entries(entries := entries + len(entries_of(row).values))
        arrays = dataclasses.replace(self.arrays, rows=ConstraintRows.of(rows, n))
        vars(self).update(constraints=tuple(rows), arrays=arrays)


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


def _checked_fixed_cost(given: Any, products: Sequence[str], columns: Columns) -> np.ndarray | None:
    if given is None:
        return None
    labels, n = names_of(None, given, None, None)[0], len(products)
    if labels and tuple(labels) != tuple(products):
        raise InputError("fixed_cost: its labels are not the products, in the same order")
    cost = columns.numbers(given, products) if isinstance(given, str) else given
    cost = checks.number_array("fixed_cost", cost)
    if cost.shape not in ((), (n,)):
        got = checks.shape_words(cost.shape)
        raise InputError(f"fixed_cost: expected {n}, one per product, got {got}")
    checks.refuse("fixed_cost", cost, abs(cost) > checks.LARGEST_NUMBER, "is too large")
    return checks.number_array("fixed_cost", np.broadcast_to(cost, n))


def _checked_rivals(given: Any, m: int) -> dict[str, np.ndarray]:
    if not isinstance(given, Mapping | None):
        raise InputError("rivals: expected a name for each list of shares")
    rivals = {
        str(name): _per_class(f"rivals[{name!r}]", shares, m, one_for_all=True)
        for name, shares in (given or {}).items()
    }
    if (
        any(shares.min() < 0 for shares in rivals.values())
        or np.max(sum(rivals.values())) > 1 + 1e-9
    ):
        raise InputError("rivals: expected shares of no_purchase, which add up to at most 1")
    return rivals


def _per_class(key: str, values: Any, m: int, one_for_all: bool) -> np.ndarray:
    array = checks.number_array(key, values)
    if one_for_all and array.ndim == 0:
        return checks.number_array(key, np.full(m, array))
    if array.shape != (m,):
        raise InputError(
            f"{key}: expected {m}, one per class, got {checks.shape_words(array.shape)}"
        )
    return array
