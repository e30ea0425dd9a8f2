"""The compiled engine. Nothing here is public: choose it with the backend name "native"."""

import os
from functools import cache
from importlib import import_module
from types import ModuleType


@cache
def engine() -> ModuleType:
    """The build that suits this processor. BENDERS_ENGINE=baseline asks for the one that suits any."""
    baseline = import_module(f"{__name__}._engine")
    if baseline.has_avx2() and os.environ.get("BENDERS_ENGINE") != "baseline":
        try:
            return import_module(f"{__name__}._engine_avx2")
        except ModuleNotFoundError:
            pass
    return baseline


def available() -> bool:
    """Whether the engine was built."""
    try:
        engine()
    except ImportError:
        return False
    return True
