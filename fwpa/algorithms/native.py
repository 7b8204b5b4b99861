"""Chooses the compiled kernels that this processor can run. FWPA_KERNEL=portable overrides the choice."""

import importlib
import importlib.util
import os
from pathlib import Path
from typing import TYPE_CHECKING

from fwpa.errors import InputError, check_choice


def _choose_path() -> str:
    if importlib.util.find_spec("fwpa.algorithms._portable") is None:
        raise InputError(
            f"the compiled kernels are missing from {Path(__file__).parents[1]}. In a checkout Python imports "
            "the source folder: build it with `make build` or `pip install -e .`, or run from another folder"
        )
    paths = ["portable"]
    if importlib.import_module("fwpa.algorithms._portable").supports_vector_path():
        paths.append("vector")
    return check_choice("FWPA_KERNEL for this processor", os.environ.get("FWPA_KERNEL") or paths[-1], paths)


KERNEL_PATH = _choose_path()

if TYPE_CHECKING:
    import fwpa.algorithms._portable as kernels
else:
    kernels = importlib.import_module(f"fwpa.algorithms._{KERNEL_PATH}")

__all__ = ["KERNEL_PATH", "kernels"]
