"""Fast multipole sums, in this process or on a daemon.

    result = fmmd.evaluate(points, charges, tolerance=1e-6)
    result = fmmd.Client("http://127.0.0.1:8642").evaluate(points, charges, tolerance=1e-6)

For many sums over the same points, use `fmmd.plan(points).apply(charges)`.
"""

from .client import Client
from .engine import InProcess, free_memory
from .errors import (
    BusyError,
    Error,
    InvalidError,
    NoEngineError,
    ToleranceError,
    ToleranceWarning,
    TooLargeError,
    UnauthorizedError,
    UnknownPlanError,
    UnreachableError,
)
from .fields import Options, Strengths
from .launch import daemon
from .plans import Plan
from .result import Result

evaluate = InProcess().evaluate
plan = InProcess().plan

__version__ = "0.2.0"
__all__ = [
    "BusyError",
    "Client",
    "Error",
    "InvalidError",
    "NoEngineError",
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
    "evaluate",
    "free_memory",
    "plan",
]
