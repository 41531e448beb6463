"""Python's values as JSON text, for the library to read."""

import json
from collections.abc import Iterable, Mapping
from numbers import Integral

from .errors import Error


def plain(value: object) -> object:
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, Integral):
        return int(value)
    # A set's own order changes from run to run, and the plan would change with it.
    if isinstance(value, set | frozenset):
        return sorted(value)
    if isinstance(value, Iterable) and not isinstance(value, bytes):
        return list(value)
    raise TypeError(f"{value!r} is no string, number, list or dict")


def dumps(data: object) -> str:
    try:
        return json.dumps(data, default=plain, allow_nan=False)
    except (TypeError, ValueError, RecursionError) as error:
        raise Error(f"the instance cannot be written as JSON: {error}") from error
