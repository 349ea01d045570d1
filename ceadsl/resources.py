"""Finds the grammar and the templates: beside the package in a checkout, inside it in a wheel."""

import os
from pathlib import Path

_PACKAGE = Path(__file__).parent
_ROOT = _PACKAGE.parent if (_PACKAGE.parent / "grammars/cea.lark").is_file() else None

GRAMMARS = (_ROOT or _PACKAGE / "_resources") / "grammars"
TEMPLATES = (_ROOT or _PACKAGE / "_resources") / "templates"

# For a helper process's environment: the cores are shared among processes, not BLAS's threads.
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
# Unless so told, stanli 0.24 can fill one element where a loop gives every element one value.
STANLI_SETTINGS = {"STANLI_NO_PARTITION": "1"}


def cores() -> int:
    """Those that this process may use, which on a shared server are fewer than there are."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
