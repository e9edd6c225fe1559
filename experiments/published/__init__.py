"""Other authors' figures, and the hashes of their data files, which are not included."""

import csv
import hashlib
from collections.abc import Iterable
from importlib import resources
from pathlib import Path

import bnb


def figures(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader(_text(f"{name}.csv").splitlines()))


def check_files(folder: str | Path, names: Iterable[str]) -> None:
    """Refuse files that are not the authors'. Line endings and spacing do not matter."""
    listed = _text("files.sha256").split()
    expected = dict(zip(listed[1::2], listed[::2], strict=True))
    for name in sorted(names):
        path = Path(folder, name)
        try:
            words = path.read_bytes().split()
        except FileNotFoundError:
            cause = "no such file; docs/reproduction.md says where to get it"
            raise bnb.InputError(f"{path}: {cause}") from None
        except OSError as error:
            raise bnb.InputError(f"{path}: {error.strerror}") from None
        if hashlib.sha256(b" ".join(words)).hexdigest() != expected[name]:
            raise bnb.InputError(f"{path}: its SHA-256 is not that of the authors' file")


def _text(name: str) -> str:
    return resources.files(__name__).joinpath(name).read_text()
