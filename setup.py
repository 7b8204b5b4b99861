"""Builds the kernels. FWPA_CHECKED=1 adds bounds checks and the address and undefined-behaviour sanitizers."""

import os
import platform
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

CHECKED = os.environ.get("FWPA_CHECKED") == "1"
BUILD = "build/checked" if CHECKED else "build/release"
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] if CHECKED else []
# No fused multiply-add, so that every processor rounds alike. Lanes and words alias each other.
FLAGS = ["-ffp-contract=off", "-fno-strict-aliasing", "-fno-trapping-math", "-fno-wrapv"]
FLAGS += ["-O1", "-g"] if CHECKED else ["-O3", "-g0"]
PATHS = {"_portable": []}
if platform.machine() == "x86_64":
    PATHS["_vector"] = ["-mavx2", "-mbmi", "-mbmi2", "-mpopcnt"]

extensions = [
    Extension(
        f"fwpa.algorithms.{name}",
        [f"cython_src/{name}.pyx"],
        include_dirs=["cython_src"],
        depends=sorted(str(path) for path in Path("cython_src").glob("*.[hp]*")),
        extra_compile_args=FLAGS + SANITIZERS + instructions,
        extra_link_args=SANITIZERS,
    )
    for name, instructions in PATHS.items()
]
directives = {
    "language_level": 3,
    "boundscheck": CHECKED,
    "initializedcheck": CHECKED,
    "wraparound": False,
    "cdivision": True,
    "auto_pickle": False,
}

setup(
    ext_modules=cythonize(
        extensions,
        include_path=["cython_src"],
        build_dir=f"{BUILD}/cython",
        compiler_directives=directives,
    ),
    options={"build": {"build_base": BUILD}, "build_ext": {"parallel": len(PATHS)}},
)
