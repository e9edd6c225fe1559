"""Writing a certificate's zip as the search goes. docs/certificates.md specifies the records."""

import json
import struct
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

import numpy as np

from bnb.certificates.witnesses import Witness
from bnb.files import json_form
from bnb.model.instance import Instance
from bnb.support import disk
from bnb.support.errors import InputError
from bounds.arrays import Flags, Floats

FORMAT, VERSION = "assortment-bnb certificate", 1
# The checker's limits, with room for the claim's other entries.
MOST_CELLS = 4_000_000
MOST_CLASSES = MOST_CONSTRAINTS = 100_000
MOST_INSTANCE_BYTES = 99 * 2**20
MOST_INSTANCE_VALUES = 4_900_000


class TreeWriter:
    """Appends the records of a tree to a stream."""

    def __init__(self, stream: IO[bytes]) -> None:
        self._write = stream.write

    def branch(self, product: int) -> None:
        """Split the node. The child with the `product` in comes first."""
        self._write(b"B" + struct.pack("<I", product))

    def row(self, row: int) -> None:
        """Give a row as a witness."""
        self._write(b"R" + struct.pack("<I", row))

    def witness(self, witness: Witness, count_row: int, prices: Floats | None) -> None:
        """Give a `witness` of a linear bound, the row that limits the count, and any `prices`."""
        priced = [] if prices is None else [(r, prices[r]) for r in np.flatnonzero(prices)]
        head = witness.kind + struct.pack("<I", count_row) + witness.content
        entries = (struct.pack("<Id", *each) for each in priced)
        self._write(b"".join([head, struct.pack("<I", len(priced)), *entries]))

    def close_node(self) -> None:
        """Close the node by the last witness."""
        self._write(b"C")

    def fix(self, go_out: Flags, go_in: Flags) -> None:
        """Fix some products by the last witness. Each array has a flag for each free product."""
        self._write(b"F" + np.packbits(go_out).tobytes() + np.packbits(go_in).tobytes())


def check_sizes(instance: Instance) -> None:
    """Refuse an instance whose matrices the checker would not load."""
    for what, count, most in (
        ("classes × products", len(instance.classes) * len(instance.products), MOST_CELLS),
        ("classes", len(instance.classes), MOST_CLASSES),
        ("constraints", len(instance.constraints), MOST_CONSTRAINTS),
    ):
        if count > most:
            raise InputError(f"a certificate can have at most {most:,} {what}, and not {count:,}")


def instance_text(instance: Instance) -> str:
    """Return the instance as it stands in a claim, or refuse one that the checker would."""
    text = json.dumps(json_form.to_json(instance), separators=(",", ":"))
    if len(text) > MOST_INSTANCE_BYTES or sum(map(text.count, ",:[{")) > MOST_INSTANCE_VALUES:
        limits = f"{MOST_INSTANCE_BYTES // 2**20} MB and {MOST_INSTANCE_VALUES:,} values"
        raise InputError(f"this instance is too large for a certificate, which can hold {limits}")
    return text


@contextmanager
def new_certificate(path: disk.PathLike) -> Iterator[zipfile.ZipFile]:
    """Yield a zip that takes the place of `path` once it is whole.

    The zip is not compressed, since most of its bytes are thresholds, which would not shrink.
    """
    with disk.replacing(path) as temporary, zipfile.ZipFile(temporary, "w") as archive:
        yield archive


def write_claim(
    archive: zipfile.ZipFile, instance: str, assortment: list[int] | None, bound: float
) -> None:
    """Add the claim about an `instance`, which is given as its text. A bound of -inf is null."""
    claim = {"format": FORMAT, "version": VERSION, "assortment": assortment}
    head = json.dumps(claim | {"bound": disk.finite(bound)})
    with archive.open("claim.json", "w") as stream:
        stream.write(f'{head[:-1]}, "instance": {instance}}}\n'.encode())
