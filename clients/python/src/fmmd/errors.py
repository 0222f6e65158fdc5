"""Refusals as exceptions, and the warning for a missed tolerance."""

from __future__ import annotations

import json


class Error(Exception):
    """Its text gives the cause and the cure. The rest is as in the HTTP API, or None."""

    def __init__(
        self,
        detail: str,
        code: str | None = None,
        field: str | None = None,
        status: int | None = None,
    ) -> None:
        super().__init__(detail)
        self.code, self.field, self.status = code, field, status


class InvalidError(Error, ValueError):
    """A field is wrong, missing or unknown."""


class ToleranceError(Error):
    """The tolerance cannot be reached for this problem."""


class TooLargeError(Error):
    """The request is past a limit of size, memory or time."""


class UnknownPlanError(Error):
    """The daemon has no plan with this id."""


class UnauthorizedError(Error):
    """The token is missing or wrong, or the daemon does not answer to this host name."""


class BusyError(Error):
    """The daemon stayed busy for longer than `retry_seconds`."""


class UnreachableError(Error, ConnectionError):
    """No daemon answered."""


class NoEngineError(Error, ImportError):
    """The package was installed without its engine, so it can only be a daemon's client."""


class ToleranceWarning(RuntimeWarning):
    """A result was returned, but its estimated error is above the tolerance."""


_BY_CODE = {
    "invalid": InvalidError,
    "tolerance_unreachable": ToleranceError,
    "too_large": TooLargeError,
    "unknown_plan": UnknownPlanError,
    "unauthorized": UnauthorizedError,
    "forbidden": UnauthorizedError,
    "busy": BusyError,
}

# What a reverse proxy reports in its own words.
_FROM_PROXY = {
    413: (
        TooLargeError,
        "a proxy refused the request as too large (HTTP status 413); raise its limit on the size "
        "of a body, which in nginx is client_max_body_size",
    ),
    502: (
        UnreachableError,
        "a proxy could not reach the daemon, or lost it (HTTP status 502); start fmmd, or correct "
        "the address that the proxy passes requests to",
    ),
    504: (
        Error,
        "a proxy timed out waiting for the daemon (HTTP status 504); raise its time limit, which "
        "in nginx is proxy_read_timeout, above the daemon's --max-seconds",
    ),
}


def from_problem(detail: str, code: str, field: str | None, status: int) -> Error:
    """The exception for one of the API's codes."""
    return _BY_CODE.get(code, Error)(detail, code, field, status)


def refusal(status: int, body: bytes) -> Error:
    """The exception for a failed reply, which may be anything, such as a proxy's page."""
    try:
        problem = json.loads(body)
        return from_problem(problem["detail"], problem["code"], problem.get("field"), status)
    except (ValueError, KeyError, TypeError):
        if status in _FROM_PROXY:
            kind, detail = _FROM_PROXY[status]
            return kind(detail, status=status)
        detail = (
            f"the server answered with HTTP status {status}; check that the URL is that of an fmmd"
        )
        return (UnreachableError if status == 503 else Error)(detail, status=status)
