"""Reading files within limits, and writing them whole or not at all."""

import codecs
import csv
import errno
import io
import json
import math
import os
import re
import secrets
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from bnb.support.errors import InputError

PathLike = str | os.PathLike[str]

MOST_BYTES = 512 * 2**20  # of a file, and of what a compressed file holds
MOST_NESTING = 16


def read_bytes(path: PathLike, most: int = MOST_BYTES) -> bytes:
    try:
        with open(path, "rb") as file:
            size = os.fstat(file.fileno()).st_size
            # A pipe has no size, so it is read up to the limit.
            content = b"" if size > most else file.read((size or MOST_BYTES) + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    if max(size, len(content)) > (most if size else MOST_BYTES):
        raise InputError(f"{path}: the file is over the limit of {most // 2**20} MB")
    return content


def marked_encoding(content: bytes) -> str | None:
    """The encoding that a byte-order mark, or the zero bytes of UTF-16, give away."""
    marks = {
        codecs.BOM_UTF32_LE: "utf-32",
        codecs.BOM_UTF32_BE: "utf-32",
        codecs.BOM_UTF8: "utf-8-sig",
        codecs.BOM_UTF16_LE: "utf-16",
        codecs.BOM_UTF16_BE: "utf-16",
    }
    for mark, encoding in marks.items():
        if content.startswith(mark):
            return encoding
    even, odd = content[:400:2], content[1:400:2]
    for zeros, others, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if 2 * zeros.count(0) > len(zeros) and 4 * others.count(0) < len(others):
            return encoding
    return None


def read_json(path: PathLike) -> Any:
    """The content of the JSON file at `path`, within the limits on size and nesting."""
    return decode_json(path, read_bytes(path))


def decode_json(path: PathLike, content: bytes) -> Any:
    try:
        return parse_json(content.decode(marked_encoding(content) or "utf-8"))
    except UnicodeDecodeError as error:
        raise InputError(f"{path}: byte {error.start} is not UTF-8; save it as UTF-8") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def parse_json(text: str) -> Any:
    """Like json.loads, but deep nesting and repeated keys are refused."""
    depth = 0
    for token in re.finditer(r'"(?:[^"\\]++|\\.)*+"?|[\[\]{}]', text):
        depth += (token[0] in "[{") - (token[0] in "]}")
        if depth > MOST_NESTING:
            raise InputError(f"nested deeper than the limit of {MOST_NESTING} levels")
    try:
        return json.loads(text, object_pairs_hook=_without_repeats)
    except json.JSONDecodeError as error:
        where = f"line {error.lineno}, column {error.colno}"
        raise InputError(f"not valid JSON at {where}: {error.msg}") from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has too many digits") from None


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"the key {key!r} appears twice")
        found[key] = value
    return found


def check_version(found: Any, newest: int, what: str) -> None:
    if not isinstance(found, int) or isinstance(found, bool) or found < 1:
        raise InputError(f"version: {what} needs a whole number such as {newest}, not {found!r}")
    if found > newest:
        raise InputError(
            f"version: {what} has format {found}, and this release reads up to {newest}; "
            "upgrade assortment-bnb"
        )


def finite(value: float | None) -> float | None:
    """JSON has no infinities, so they are written as null."""
    return value if value is not None and math.isfinite(value) else None


def check_writable(path: PathLike) -> None:
    """Refuse an output path now, not after the work is done."""
    folder = Path(path).parent
    if Path(path).is_dir():
        raise InputError(f"{path}: is a folder")
    if not folder.is_dir():
        raise InputError(f"{path}: the folder {folder} does not exist")
    if not os.access(folder, os.W_OK):
        raise InputError(f"{path}: the folder {folder} cannot be written to")


@contextmanager
def replacing(path: PathLike) -> Iterator[Path]:
    """Yield a temporary path, which takes the place of `path` if the block ends well."""
    target = Path(os.path.realpath(path))
    temporary = target.with_name(f".{target.stem[:80]}.{secrets.token_hex(4)}.part")
    try:
        yield temporary
        with open(temporary, "rb+") as file:
            os.fsync(file.fileno())
        _replace_patiently(temporary, target)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror or error}") from None
    finally:
        if os.path.exists(temporary):
            temporary.unlink()


def _replace_patiently(temporary: Path, target: Path) -> None:
    """A virus scanner or a backup can hold the target for a moment."""
    for pause in (0.02, 0.1, 0.3, 0.6):
        try:
            return os.replace(temporary, target)
        except OSError as error:
            if not isinstance(error, PermissionError) and error.errno != errno.EBUSY:
                raise
            time.sleep(pause)
    return os.replace(temporary, target)


def write_text(path: PathLike, text: str, encoding: str = "utf-8") -> None:
    """Write `text` to `path` in an `encoding`, whole or not at all."""
    with replacing(path) as temporary:
        temporary.write_text(text, encoding=encoding, errors="backslashreplace", newline="")


def csv_text(rows: Iterable[Sequence[Any]], delimiter: str = ",") -> str:
    """Text that a spreadsheet would run as a formula is written after an apostrophe."""
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter).writerows(
        [_as_plain_cell(cell) for cell in row] for row in rows
    )
    return text.getvalue()


def write_csv(path: PathLike, rows: Iterable[Sequence[Any]]) -> None:
    """Write `rows` to `path`, whole or not at all, so that no text is taken for a formula."""
    content = csv_text(rows)
    # Excel takes UTF-8 only with a byte-order mark.
    write_text(path, content, "utf-8" if content.isascii() else "utf-8-sig")


def _as_plain_cell(cell: Any) -> Any:
    risky = isinstance(cell, str) and re.match(r"\s*[=+@-]|[\t\r]", cell)
    return f"'{cell}" if risky else cell
