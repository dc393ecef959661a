"""Every refusal is `{"detail": "one sentence"}`."""

import json

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel, ConfigDict
from starlette.exceptions import HTTPException

_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 413: {"Connection": "close"}, 429: {"Retry-After": "1"}}
_NOT_JSON = "The body should be a JSON object, sent with Content-Type: application/json."


class Error(BaseModel):
    """Why a call was refused."""

    model_config = ConfigDict(use_attribute_docstrings=True)

    detail: str
    """One sentence, fit to show to the user."""


def refusal(status: int, detail: str) -> Response:
    """Return the answer to a call that is refused."""
    return Response(json.dumps({"detail": detail}), status, _HEADERS.get(status), "application/json")


async def refuse(_request: Request, error: Exception) -> Response:
    """Answer with the error's own message."""
    if isinstance(error, RequestValidationError):
        return refusal(422, _first_fault(error))
    if not isinstance(error, HTTPException):
        return refusal(422, str(error))
    if error.status_code == 400:  # FastAPI's, for a body that is not text, or is nested too deeply
        return refusal(422, _NOT_JSON)
    answer = refusal(error.status_code, error.detail)
    answer.headers.update(error.headers or {})
    return answer


def _first_fault(error: RequestValidationError) -> str:
    fault = error.errors()[0]
    if fault["type"].startswith("union_tag"):
        return "action: it is missing or unknown. /openapi.json lists the actions."
    if fault["type"] == "json_invalid" or fault["loc"] == ("body",):
        return _NOT_JSON
    return f"{fault['loc'][-1]}: {fault['msg']}."
