"""`verify`: the stand-alone checker, called with an `Instance` and with this package's errors."""

from bnb.certificates import checker
from bnb.certificates.checker import Verdict
from bnb.files import json_form
from bnb.model.instance import Instance
from bnb.support.disk import PathLike
from bnb.support.errors import InputError
from bnb.support.text import say


def verify(path: PathLike, instance: Instance | None = None, *, log: bool = False) -> Verdict:
    """Check the certificate at `path`, and that its claim is about the `instance`, if one is given.

    A malformed file raises `InputError`. With `log`, progress goes to standard error.
    """
    own = None if instance is None else json_form.to_json(instance)
    try:
        return checker.check(path, own, say if log else lambda line: None)
    except checker.MalformedError as error:
        raise InputError(str(error)) from None
