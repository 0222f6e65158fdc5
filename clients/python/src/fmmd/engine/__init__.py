"""The engine in this process. Its library is loaded at the first sum."""

from .local import InProcess, free_memory

__all__ = ["InProcess", "free_memory"]
