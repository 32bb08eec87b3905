"""Keeping Python's garbage collector from searching the imported libraries."""

import gc
import sys


def leave_imports_alone() -> None:
    """From now on, what exists just after an import is not searched for cycles again.

    Modules never become garbage, yet each full collection goes through all of them, and so does
    the exit. That is a seventh of a short command's time. What else is alive during an import is
    passed over too, and stays in memory if it is part of a cycle. So this is not for a process
    that runs all day.
    """
    modules = 0

    def after_collection(phase: str, counts: dict[str, int]) -> None:
        nonlocal modules
        if phase == "stop" and len(sys.modules) > modules:
            modules = len(sys.modules)
            gc.freeze()

    gc.callbacks.append(after_collection)
