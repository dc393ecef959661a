"""The base of everything that is read from TOML or from flags."""

from collections.abc import Iterable

from pydantic import BaseModel, ConfigDict, ValidationError
from pydantic_core import ErrorDetails

from dockshift.model.errors import InputError, unknown_name


class Validated(BaseModel):
    """Frozen named values, checked when built. A bad one raises `InputError`."""

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False, defer_build=True)

    def __init__(self, /, **values: object) -> None:
        try:
            super().__init__(**values)
        except ValidationError as error:
            raise _explain(error.errors(), type(self).model_fields) from None


def _explain(errors: list[ErrorDetails], fields: Iterable[str]) -> InputError:
    first = errors[0]
    if first["type"] == "value_error":
        return InputError(str(first["ctx"]["error"]))
    name = str(first["loc"][0])
    if first["type"] == "extra_forbidden":
        return unknown_name("setting", name, fields)
    if first["type"] == "missing":
        return InputError(f"{name} is missing.")
    # A field of several types fails once for each.
    demands = (error["msg"].split(" should ", 1)[-1] for error in errors if error["loc"][0] == name)
    return InputError(f"{name} = {first['input']!r}: it should {' or '.join(dict.fromkeys(demands))}.")
