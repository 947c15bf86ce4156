"""The forms that the server's answers take."""

from typing import Any

import msgspec
from bottle import HTTPResponse


def as_json(body: Any, status: int = 200) -> HTTPResponse:
    return HTTPResponse(msgspec.json.encode(body), status, {"Content-Type": "application/json"})


def refusal(status: int, problem: str) -> HTTPResponse:
    """Return an answer that can also be raised."""
    return as_json({"error": problem}, status)
