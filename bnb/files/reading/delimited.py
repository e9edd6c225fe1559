"""CSV and its relatives, in whatever encoding and with whatever separator they were saved."""

import csv
import io
import itertools
import re
from collections.abc import Iterator
from dataclasses import replace

from bnb.files.reading.table import MOST_TITLE_ROWS, Line, Table, check_cells, is_header, table_of
from bnb.support.disk import marked_encoding
from bnb.support.errors import InputError

DELIMITERS = ",;\t|"


def read_delimited(source: str, content: bytes, key: str, encoding: str | None) -> Table:
    text, notes = _decode(source, content, encoding)
    if not text.strip():
        raise InputError(f"{source}: the file is empty")
    if "\0" in text:
        raise InputError(f"{source}: this is not a table, an instance file, xlsx or NPZ")
    delimiter = _delimiter(text, key)
    check_cells(source, text.count(delimiter) + max(text.count("\n"), text.count("\r")))
    table = table_of(source, _lines(source, text, delimiter), key, delimiter)
    return replace(table, notes=notes)


def _decode(source: str, content: bytes, encoding: str | None) -> tuple[str, tuple[str, ...]]:
    known = encoding or marked_encoding(content)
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


def _delimiter(text: str, key: str) -> str:
    """The one that splits the header into the most cells."""
    lines = (match[0] for match in re.finditer(r"[^\r\n]+", text))
    for line in itertools.islice(lines, 10 * MOST_TITLE_ROWS):
        if key in line.casefold():
            splits = {each: line.replace('"', "").split(each) for each in DELIMITERS}
            fitting = [each for each, cells in splits.items() if is_header(cells, key)]
            if fitting:
                return max(fitting, key=lambda each: len(splits[each]))
    return ","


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
