"""A formulation as an LP or MPS file. Cones are quadratic rows, root² − first · second ≤ 0."""

import math
from collections.abc import Iterable, Iterator
from itertools import compress
from pathlib import Path

from scipy import sparse

from bnb.support import disk
from bnb.support.errors import InputError
from bnb.support.text import printable
from relaxations.standard_form import StandardForm

TERMS_PER_LINE = 4  # some readers take only 255 characters
CONSTANT = "one"  # a variable fixed at 1, since readers differ on constants in the objective


def write_model(form: StandardForm, path: disk.PathLike) -> None:
    """Write the `form` that `bnb.formulate` gave to a `path` that ends in .lp or .mps."""
    writers = {".lp": _lp_lines, ".mps": _mps_lines}
    suffix = Path(path).suffix.lower()
    if suffix not in writers:
        raise InputError(f"{path}: expected a name that ends in .lp or .mps")
    disk.write_text(path, "".join(line + "\n" for line in writers[suffix](form)))


def _product_comments(form: StandardForm, mark: str) -> Iterator[str]:
    for variable, name in zip(form.names, form.product_names, strict=False):
        yield f"{mark} {variable}: {printable(' '.join(name.split())):.60}"


def _entries(matrix: sparse.csr_array | sparse.csc_array, k: int) -> Iterable[tuple[int, float]]:
    part = slice(matrix.indptr[k], matrix.indptr[k + 1])
    return zip(matrix.indices[part].tolist(), matrix.data[part].tolist(), strict=True)


def _sum_lines(terms: Iterable[tuple[str, float]]) -> Iterator[str]:
    words = [f"{'-' if value < 0 else '+'} {abs(value)!r} {name}" for name, value in terms]
    for at in range(0, len(words), TERMS_PER_LINE):
        yield "  " + " ".join(words[at : at + TERMS_PER_LINE])


def _lp_lines(form: StandardForm) -> Iterator[str]:
    names = form.names
    yield from _product_comments(form, "\\")
    yield from ("Maximize", " revenue:")
    yield from _sum_lines(
        [*zip(names, form.objective.tolist(), strict=True), (CONSTANT, form.constant)]
    )
    yield "Subject To"
    for r, limit in enumerate(form.limit.tolist()):
        yield f" r{r}:"
        terms = [(names[j], value) for j, value in _entries(form.matrix, r)]
        yield from _sum_lines(terms or [(CONSTANT, 0.0)])
        yield f"  {'=' if form.is_equation[r] else '>='} {limit + 0.0!r}"
    for k, (a, b, c) in enumerate(form.cones):
        yield f" cone{k}: [ {names[c]} ^2 - {names[a]} * {names[b]} ] <= 0"
    yield from ("Bounds", f" {CONSTANT} = 1")
    for name, low, high in zip(names, form.lower.tolist(), form.upper.tolist(), strict=True):
        yield f" {low!r} <= {name} <= {high!r}" if math.isfinite(high) else f" {name} >= {low!r}"
    yield from ("Binaries", *(f" {name}" for name in compress(names, form.is_binary)), "End")


def _mps_lines(form: StandardForm) -> Iterator[str]:
    names, by_column = form.names, form.matrix.tocsc()
    is_binary = form.is_binary
    yield from _product_comments(form, "*")
    yield from ("NAME assortment", "OBJSENSE", "    MAX", "ROWS", " N  revenue")
    yield from (f" {'E' if equal else 'G'}  r{r}" for r, equal in enumerate(form.is_equation))
    yield from (f" L  cone{k}" for k in range(len(form.cones)))
    yield from ("COLUMNS", f"    {CONSTANT}  revenue  {form.constant!r}")
    for j, cost in enumerate(form.objective.tolist()):
        if is_binary[j] and not (j and is_binary[j - 1]):
            yield "    start  'MARKER'  'INTORG'"
        yield f"    {names[j]}  revenue  {cost!r}"
        yield from (f"    {names[j]}  r{r}  {value!r}" for r, value in _entries(by_column, j))
        if is_binary[j] and not is_binary[j + 1 : j + 2].any():
            yield "    end  'MARKER'  'INTEND'"
    yield "RHS"
    yield from (f"    rhs  r{r}  {limit!r}" for r, limit in enumerate(form.limit.tolist()) if limit)
    yield from ("BOUNDS", f" FX bound  {CONSTANT}  1.0")
    for name, low, high in zip(names, form.lower.tolist(), form.upper.tolist(), strict=True):
        if low == -math.inf:
            yield f" FR bound  {name}"
        elif high < math.inf:
            yield f" UP bound  {name}  {high!r}"
    for k, (a, b, c) in enumerate(form.cones):
        yield from (f"QCMATRIX   cone{k}", f"    {names[c]}  {names[c]}  1.0")
        yield from (f"    {names[a]}  {names[b]}  -0.5", f"    {names[b]}  {names[a]}  -0.5")
    yield "ENDATA"
