"""Checks a user's flags or arguments against their model."""

from collections.abc import Mapping
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from userfiles.errors import Fault, InputError

_Options = TypeVar("_Options", bound=BaseModel)


def as_options(kind: type[_Options], values: Mapping[str, Any]) -> _Options:
    """The options that are not None. Raises InputError, with each fault's field."""
    try:
        return kind(**{name: value for name, value in values.items() if value is not None})
    except ValidationError as error:
        faults = (
            Fault(d["msg"].removeprefix("Value error, "), field=".".join(map(str, d["loc"])))
            for d in error.errors()
        )
        raise InputError(*faults) from None
