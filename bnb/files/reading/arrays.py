"""NPZ and JSON as other tools write them: arrays named as the arguments of `Instance`.

Nothing is unpickled.
"""

import math
import zipfile
from typing import Any

import numpy as np

from bnb.files import json_form
from bnb.files.reading.archives import damage_as_input_error
from bnb.files.reading.classes import ClassFacts
from bnb.files.reading.headings import NO_PURCHASE, NO_PURCHASE_UTILITY, REVENUES, TASTES
from bnb.files.reading.utilities import exponentiate, scale_notes
from bnb.model import checks
from bnb.model.instance import Instance
from bnb.support import disk
from bnb.support.errors import InputError

COLUMN = "column:"
OPTIONAL = ("version", "no_purchase", "class_weight", "products", "classes", "fixed_cost")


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


def _instance(given: dict[str, np.ndarray]) -> Instance:
    arrays = {key: _in_shape(key, array, given) for key, array in given.items()}
    columns = {
        key.removeprefix(COLUMN): arrays.pop(key).tolist()
        for key in list(arrays)
        if key.startswith(COLUMN)
    }
    facts = ClassFacts(
        arrays.get("class_weight"), arrays.get(NO_PURCHASE), arrays.get(NO_PURCHASE_UTILITY)
    )
    arguments, notes = _as_arguments(arrays)
    json_form.check_keys(arguments, ("preference", "revenue"), OPTIONAL)
    version = np.asarray(arguments.pop("version", 1)).tolist()
    disk.check_version(1 if version == 1.0 else version, 1, "the instance")
    arguments |= {
        key: arguments[key].tolist() for key in arguments.keys() & {"products", "classes"}
    }
    instance = Instance(**arguments, columns=columns)
    instance.notes = (*facts.assumptions(len(instance.classes)), *notes)
    return instance


def _in_shape(key: str, array: np.ndarray, arrays: dict[str, Any]) -> np.ndarray:
    """MATLAB has only matrices, so its vectors are 1 × n or n × 1, and its numbers 1 × 1."""
    tastes: Any = arrays.get("utility", arrays.get("preference"))
    if key in TASTES:
        return array.reshape(1, -1) if array.ndim == 1 else array
    if key in REVENUES and array.shape == np.shape(tastes) and array.ndim == 2:
        return array
    if array.size == 1 and key in ("version", NO_PURCHASE, NO_PURCHASE_UTILITY):
        return array.reshape(())
    return array.ravel() if array.ndim == 2 and 1 in array.shape else array


def read_json_instance(source: str, content: Any) -> Instance:
    try:
        if not isinstance(content, dict) or "format" in content:
            return json_form.from_json(content)
        content = _unboxed(content, ("version", NO_PURCHASE, NO_PURCHASE_UTILITY))
        if isinstance(rows := content.get("constraints"), list):
            content["constraints"] = [_unboxed(row, ("lower", "upper", "name")) for row in rows]
        if "version" in content:
            disk.check_version(content["version"], json_form.VERSION, "the instance")
        arguments, notes = _as_arguments(content)
        instance = json_form.from_json(arguments)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    instance.notes = tuple(notes)
    return instance


def _unboxed(content: Any, keys: tuple[str, ...]) -> Any:
    """R writes [1] for 1."""
    if not isinstance(content, dict):
        return content
    return {
        key: value[0] if key in keys and isinstance(value, list) and len(value) == 1 else value
        for key, value in content.items()
    }


def _as_arguments(given: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
    """With revenues for prices and preferences for utilities; and notes on their scale."""
    for pair in (TASTES[::-1], REVENUES[::-1], (NO_PURCHASE, NO_PURCHASE_UTILITY)):
        if all(key in given for key in pair):
            raise InputError("give {!r} or {!r}, not both".format(*pair))
    arguments = {"revenue" if key == "price" else key: value for key, value in given.items()}
    if "utility" not in arguments:
        return arguments, []
    utility = _utilities(arguments.pop("utility"))
    key = NO_PURCHASE if NO_PURCHASE in given else NO_PURCHASE_UTILITY
    level = checks.number_array(key, arguments.pop(key, 0.0))
    if level.shape not in ((), (len(utility),)):
        raise InputError(f"{key}: expected one number, or one per class")
    if key == NO_PURCHASE:
        checks.refuse(key, level, level <= 0, "is not positive")
    levels = np.broadcast_to(np.log(level) if key == NO_PURCHASE else level, len(utility))
    names = checks.names("classes", arguments.get("classes"), len(utility))
    parts = zip(*map(exponentiate, utility, levels, names), strict=True)
    arguments["preference"], arguments[NO_PURCHASE] = map(np.array, parts)
    return arguments, scale_notes(list(utility[:1000]), key == NO_PURCHASE)


def _utilities(given: Any) -> np.ndarray:
    """Finite, or -inf for a product that a class never buys."""
    json_form.refuse_flags("utility", given)
    try:
        array = np.asarray(given)
    except ValueError:
        raise InputError("utility: the rows differ in length") from None
    is_out = np.isneginf(array) if array.dtype.kind == "f" else np.zeros(array.shape, bool)
    finite = checks.number_array("utility", np.where(is_out, 0, array) if is_out.any() else given)
    if finite.ndim != 2 or 0 in finite.shape:
        got = checks.shape_words(finite.shape)
        raise InputError(f"utility: expected classes × products, got {got}")
    return np.where(is_out, -np.inf, finite)
