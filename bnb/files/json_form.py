"""The instance file: a JSON object with the arguments of `Instance`, and a version."""

import json
from typing import Any

import numpy as np
from scipy import sparse

from bnb.model import checks
from bnb.model.constraint import Constraint, SparseRow, entries_of
from bnb.model.instance import Instance
from bnb.support import disk
from bnb.support.errors import InputError, suggestion

# Format 2 adds sparse constraints, fixed costs and rivals. A file gets the lowest that fits.
VERSION = 2
REQUIRED = ("version", "preference", "revenue")
OPTIONAL = (
    *("no_purchase", "class_weight", "constraints", "products", "classes", "columns"),
    *("fixed_cost", "rivals"),
)
# A matrix is written by its entries once it has this many cells and is mostly zeros.
SPARSE_FROM, SPARSE_SHARE = 250_000, 0.1


def check_keys(content: Any, required: tuple[str, ...], optional: tuple[str, ...]) -> None:
    if not isinstance(content, dict):
        raise InputError(f"expected an object with the keys {', '.join(required)}")
    for key in content:
        if key not in required + optional:
            raise InputError(f"unknown key {key!r}{suggestion(key, required + optional)}")
    for key in required:
        if key not in content:
            raise InputError(f"the key {key!r} is missing")


def from_json(content: Any) -> Instance:
    if isinstance(content, dict) and "checkpoint" in str(content.get("format")):
        raise InputError("this is a checkpoint; go on from it with bnb resume")
    if isinstance(content, dict) and "version" in content:
        disk.check_version(content["version"], VERSION, "the instance")
    check_keys(content, REQUIRED, OPTIONAL)
    arguments = {key: value for key, value in content.items() if key != "version"}
    for key in ("preference", "revenue"):
        arguments[key] = _matrix(key, arguments[key])
    for key in ("no_purchase", "class_weight", "fixed_cost"):
        refuse_flags(key, arguments.get(key))
    rows = arguments.get("constraints", [])
    if not isinstance(rows, list):
        raise InputError("constraints: expected a list")
    arguments["constraints"] = [_constraint(k, row) for k, row in enumerate(rows)]
    return Instance(**arguments)


def refuse_flags(key: str, values: Any) -> None:
    """numpy would read true and false among numbers as 1 and 0."""
    if isinstance(values, list):
        kinds = set(map(type, values))
        if bool in kinds:
            raise InputError(f"{key}: true and false are not numbers")
        for row in values if list in kinds else ():
            refuse_flags(key, row)


def _matrix(key: str, content: Any) -> Any:
    if not isinstance(content, dict):
        refuse_flags(key, content)
        return content
    try:
        check_keys(content, ("shape", "entries"), ())
        shape = content["shape"]
        if not isinstance(shape, list) or [type(size) for size in shape] != [int, int]:
            raise InputError("shape: expected [classes, products]")
        if min(shape) < 1:
            raise InputError("shape: expected at least one class and one product")
        checks.check_size(*shape)
        entries = checks.number_array("entries", content["entries"] or np.zeros((0, 3)))
        if entries.ndim != 2 or entries.shape[1] != 3:
            raise InputError("entries: expected a list of [class, product, value]")
        at = entries[:, :2]
        checks.refuse("entries", at, (at < 0) | (at >= shape) | (at % 1 != 0), "is outside shape")
        if len(np.unique(at @ [shape[1], 1])) < len(at):
            raise InputError("entries: a class and product appear twice")
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    return sparse.csr_array((entries[:, 2], tuple(at.astype(int).T)), tuple(shape))


def _constraint(position: int, content: Any) -> Constraint:
    try:
        check_keys(content, ("coefficients",), ("lower", "upper", "name"))
        if isinstance(content["coefficients"], dict):
            content = {**content, "coefficients": _sparse_row(content["coefficients"])}
        return Constraint(**content)
    except InputError as error:
        raise InputError(f"constraints[{position}]: {error}") from None


def _sparse_row(content: dict[str, Any]) -> SparseRow:
    check_keys(content, ("size", "products", "values"), ())
    size = content["size"]
    at, values = (checks.number_array(key, content[key]) for key in ("products", "values"))
    if type(size) is not int or not 0 < size <= checks.MOST_CELLS:
        raise InputError("size: expected the number of products")
    if at.ndim != 1 or at.shape != values.shape:
        raise InputError("values: expected one for each of products")
    checks.refuse("products", at, (at < 0) | (at >= size) | (at % 1 != 0), "is outside size")
    checks.refuse("values", values, abs(values) > checks.LARGEST_NUMBER, "is too large")
    if len(np.unique(at)) < len(at):
        raise InputError("products: one appears twice")
    order = [k for k in np.argsort(at) if values[k]]
    return SparseRow(size, at[order].astype(int), values[order])


def to_json(instance: Instance) -> dict[str, Any]:
    rows = instance.arrays.rows.matrix
    has_sparse_rows = _is_sparse(rows)
    content = {
        "version": 2 if has_sparse_rows else 1,
        "preference": _matrix_json(instance.arrays.preference),
        "revenue": _matrix_json(instance.arrays.revenue),
        "no_purchase": instance.no_purchase.tolist(),
        "class_weight": instance.class_weight.tolist(),
        "constraints": [_constraint_json(row, has_sparse_rows) for row in instance.constraints],
        "products": list(instance.products),
        "classes": list(instance.classes),
    }
    if instance.arrays.fixed_cost.any():
        content |= {"version": 2, "fixed_cost": instance.arrays.fixed_cost.tolist()}
    if instance.rivals:
        rivals = {name: shares.tolist() for name, shares in instance.rivals.items()}
        content |= {"version": 2, "rivals": rivals}
    if instance.columns:
        content["columns"] = {name: list(cells) for name, cells in instance.columns.items()}
    return content


def _is_sparse(matrix: sparse.csr_array) -> bool:
    cells = matrix.shape[0] * matrix.shape[1]
    return bool(cells >= SPARSE_FROM and matrix.nnz <= SPARSE_SHARE * cells)


def _matrix_json(matrix: Any) -> Any:
    if not sparse.issparse(matrix):
        return matrix.tolist()
    if not _is_sparse(matrix):
        return matrix.toarray().tolist()
    found = matrix.tocoo()
    entries = zip(found.row.tolist(), found.col.tolist(), found.data.tolist(), strict=True)
    return {"shape": [int(size) for size in matrix.shape], "entries": list(map(list, entries))}


def _constraint_json(row: Constraint, by_entries: bool) -> dict[str, Any]:
    given = {key: getattr(row, key) for key in ("lower", "upper", "name")}
    given = {key: value for key, value in given.items() if value is not None}
    size, products, values = entries_of(row)
    if by_entries:
        entries = {"size": size, "products": products.tolist(), "values": values.tolist()}
        return {"coefficients": entries, **given}
    return {"coefficients": row.coefficients.tolist(), **given}


def write_instance(instance: Instance, path: disk.PathLike) -> None:
    """Write an `instance` to `path`, as a JSON instance file."""
    if not isinstance(instance, Instance):
        raise InputError("write_instance: expected the instance first, and then the path")
    disk.write_text(path, json.dumps(to_json(instance)) + "\n")
