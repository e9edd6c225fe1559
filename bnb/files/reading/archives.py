"""Opening the zip files that xlsx and NPZ are, within the limit on size."""

import io
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager

from bnb.support.disk import MOST_BYTES
from bnb.support.errors import InputError


@contextmanager
def damage_as_input_error(source: str, kind: str) -> Iterator[None]:
    """The libraries that parse these files raise errors of every type."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    except Exception as error:
        raise InputError(f"{source}: this {kind} is damaged ({error!s:.80})") from None


def open_archive(source: str, content: bytes) -> zipfile.ZipFile:
    """`zipfile` never unpacks more than the size that a member declares."""
    with damage_as_input_error(source, "zip file"):
        archive = zipfile.ZipFile(io.BytesIO(content))
    if sum(member.file_size for member in archive.infolist()) > MOST_BYTES:
        raise InputError(f"{source}: unpacked, it is over the limit of {MOST_BYTES // 2**20} MB")
    if any(member.compress_type > zipfile.ZIP_DEFLATED for member in archive.infolist()):
        raise InputError(f"{source}: it is compressed in a way that xlsx and NPZ do not use")
    return archive
