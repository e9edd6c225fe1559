"""CSV and its relatives, in whatever encoding and with whatever separator they were saved."""

import csv
import io
import itertools
import re
from codecs import BOM_UTF8
from collections.abc import Iterator, Sequence
from dataclasses import replace

from bnb.files.reading.headings import listed
from bnb.files.reading.table import MOST_TITLE_ROWS, Line, Shape, Table, check_cells, header_rank
from bnb.support.disk import marked_encoding
from bnb.support.errors import InputError

DELIMITERS = ",;\t|"


def read_delimited(
    source: str, content: bytes, keys: Sequence[str], encoding: str | None, shape: Shape
) -> Table:
    text, notes = _decode(source, content, encoding)
    if not text.strip():
        raise InputError(f"{source}: the file is empty")
    if "\0" in text:
        raise InputError(f"{source}: this is not a table, an instance file, xlsx or NPZ")
    delimiter = _delimiter(source, text, keys)
    check_cells(source, text.count(delimiter) + max(text.count("\n"), text.count("\r")))
    # R quotes all text, so that a bare NA is a missing value and "NA" is not.
    if marks_gaps := bool(re.match(rf'(?:"[^"]*"[{delimiter}])+"[^"]*"[\r\n]', text)):
        bare_na = rf'("[^"]*")|(?<=[{delimiter}\r\n])NA(?=[{delimiter}\r\n]|\Z)'
        text = re.sub(bare_na, r"\1", text) if "NA" in text else text
    table = shape(source, _lines(source, text, delimiter), keys, delimiter)
    return replace(table, notes=notes, marks_gaps=marks_gaps)


def _decode(source: str, content: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    # A model file that we wrote has this mark, whatever --encoding says of the user's own files.
    known = "utf-8-sig" if content.startswith(BOM_UTF8) else encoding or marked_encoding(content)
    for attempt in [known] if known else ["utf-8", "cp1252"]:
        try:
            text = content.decode(attempt)
        except LookupError:
            raise InputError(f"encoding: {attempt!r} is unknown") from None
        except UnicodeError as error:
            row = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
            continue
        note = f"{source} is not UTF-8 and was read as Windows-1252; --encoding sets another."
        return text.removeprefix("\ufeff"), () if known or attempt == "utf-8" else (note,)
    tried = known or "UTF-8 or Windows-1252"
    raise InputError(f"{source}, row {row}: the text is not {tried}; give --encoding")


def _delimiter(source: str, text: str, keys: Sequence[str]) -> str:
    """The one that splits the header into the most cells."""
    matches = itertools.islice(re.finditer(r"[^\r\n]+", text), 10 * MOST_TITLE_ROWS)
    lines, best, found = [match[0].replace('"', "") for match in matches], (0, 0, 0), ","
    for line, delimiter in itertools.product(lines, DELIMITERS):
        cells = line.split(delimiter)
        is_no_decimal_mark = delimiter != "," or not re.search("[;\t]", line)
        if (rank := (header_rank(cells[:1000], keys), is_no_decimal_mark, len(cells))) > best:
            best, found = rank, delimiter
        if best[0] == 3 and delimiter == DELIMITERS[-1]:
            break
    if best[0] == 0 and len(first := lines[0].split()) > 1:
        raise InputError(
            f"{source}: the first row has {listed(first)} with only spaces between; expected "
            "a table with commas, semicolons or tabs between its cells"
        )
    return found


def _lines(source: str, text: str, delimiter: str) -> Iterator[Line]:
    # Strict reading finds a quote that is never closed, but would refuse a space after one.
    text = re.sub(f'" ++(?=[{re.escape(delimiter)}\r\n]|\\Z)', '"', text)
    stream = io.StringIO(text, newline="")
    reader = csv.reader(stream, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = 0
    try:
        for number, cells in enumerate(reader, 1):
            yield number, cells
    except csv.Error as error:
        raise InputError(f"{source}, row {number + 1}: quotes do not match ({error})") from None
