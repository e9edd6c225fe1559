"""The page of a campaign, which needs plotly. Its other files do not."""

import sys
from collections.abc import Iterable
from pathlib import Path

import bnb
from bnb.toolkit import html_page, write_text


def write_page(path: Path, title: str, parts: Iterable[str]) -> None:
    try:
        page = html_page(title, parts)
    except bnb.InputError as missing:
        print(f"{path} was not written: {missing}, and run this again.", file=sys.stderr)
    else:
        write_text(path, page)
