"""NPZ files: arrays named as the arguments of `Instance`. Nothing is unpickled."""

import math
import zipfile

import numpy as np

from bnb.files import json_form
from bnb.files.reading.archives import damage_as_input_error
from bnb.files.reading.classes import NO_PURCHASE, NO_PURCHASE_UTILITY, ClassFacts
from bnb.files.reading.utilities import exponentiate
from bnb.model import checks
from bnb.model.instance import Instance
from bnb.support import disk
from bnb.support.errors import InputError

COLUMN = "column:"
OPTIONAL = ("version", "no_purchase", "class_weight", "products", "classes")


def read_npz(source: str, archive: zipfile.ZipFile) -> Instance:
    with damage_as_input_error(source, "NPZ file"):
        arrays = {
            member.filename.removesuffix(".npy"): _array(source, archive, member)
            for member in archive.infolist()
        }
    try:
        return _instance(arrays)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def _array(source: str, archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> np.ndarray:
    """The header is checked first, since numpy would allocate whatever it claims."""
    npy, where = np.lib.format, f"{source}: {member.filename.removesuffix('.npy')}"
    with archive.open(member) as file:
        is_old = npy.read_magic(file) == (1, 0)
        shape, _, kind = (npy.read_array_header_1_0 if is_old else npy.read_array_header_2_0)(file)
        if kind.kind not in "biufUS":
            raise InputError(f"{where}: expected numbers or text; save it with dtype float or str")
        if math.prod(shape) > checks.MOST_CELLS:
            raise InputError(f"{where}: it is over the limit of {checks.MOST_CELLS:,} cells")
        if math.prod(shape) * kind.itemsize > member.file_size:
            raise InputError(f"{where}: the array is cut short")
        file.seek(0)
        array = npy.read_array(file, allow_pickle=False)
    return np.char.decode(array, "utf-8") if kind.kind == "S" else array


def _instance(arrays: dict[str, np.ndarray]) -> Instance:
    columns = {
        key.removeprefix(COLUMN): arrays.pop(key).tolist()
        for key in list(arrays)
        if key.startswith(COLUMN)
    }
    taste = "utility" if "utility" in arrays else "preference"
    revenue = "price" if "price" in arrays else "revenue"
    for pair in (
        ("utility", "preference"),
        ("price", "revenue"),
        (NO_PURCHASE, NO_PURCHASE_UTILITY),
    ):
        if all(key in arrays for key in pair):
            raise InputError("give {!r} or {!r}, not both".format(*pair))
    extra = (NO_PURCHASE_UTILITY,) if taste == "utility" else ()
    json_form.check_keys(arrays, (taste, revenue), OPTIONAL + extra)
    disk.check_version(np.asarray(arrays.get("version", 1)).tolist(), 1, "the instance")
    names = {key: arrays[key].tolist() for key in ("products", "classes") if key in arrays}
    preference, no_purchase = arrays[taste], arrays.get("no_purchase", np.array(1.0))
    weight = arrays.get("class_weight")
    if taste == "utility":
        # An instance with any preferences checks the other arrays.
        utility = checks.number_array(taste, np.nan_to_num(preference, nan=np.nan, posinf=np.inf))
        plain = Instance(np.ones(utility.shape), arrays[revenue], no_purchase, weight, **names)
        level = arrays.get(NO_PURCHASE_UTILITY, np.log(plain.no_purchase))
        level = checks.number_array(NO_PURCHASE_UTILITY, level)
        if level.shape not in ((), (len(utility),)):
            raise InputError(f"{NO_PURCHASE_UTILITY}: expected one number, or one per class")
        levels = np.broadcast_to(level, len(utility))
        parts = list(map(exponentiate, utility, levels, plain.classes))
        preference, no_purchase = map(np.array, zip(*parts, strict=True))
    instance = Instance(preference, arrays[revenue], no_purchase, weight, columns=columns, **names)
    given = ClassFacts(weight, arrays.get(NO_PURCHASE), arrays.get(NO_PURCHASE_UTILITY))
    instance.notes = tuple(given.assumptions(len(instance.classes)))
    return instance
