"""The client for fmmd, a fast multipole service.

with fmmd.daemon() as client:  # or fmmd.Client("http://127.0.0.1:8642")
    print(client.evaluate(points, charges, tolerance=1e-6).potential)
"""

from .client import Client, Plan
from .errors import (
    BusyError,
    Error,
    InvalidError,
    ToleranceError,
    ToleranceWarning,
    TooLargeError,
    UnauthorizedError,
    UnknownPlanError,
    UnreachableError,
)
from .fields import Options, Strengths
from .launch import daemon
from .result import Result

__version__ = "0.1.0"
__all__ = [
    "BusyError",
    "Client",
    "Error",
    "InvalidError",
    "Options",
    "Plan",
    "Result",
    "Strengths",
    "ToleranceError",
    "ToleranceWarning",
    "TooLargeError",
    "UnauthorizedError",
    "UnknownPlanError",
    "UnreachableError",
    "daemon",
]
