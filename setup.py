"""Compiles the kernels; everything else is declared in pyproject.toml."""

import os
import sys
from pathlib import Path

import numpy
from Cython.Build import cythonize
from setuptools import Extension, setup

if sys.byteorder != "little":
    sys.exit("edgeconv needs a little-endian processor")

KERNELS = Path("edgeconv/kernels")
CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1

extensions = [
    Extension(
        ".".join(source.with_suffix("").parts),
        [str(source)],
        include_dirs=[str(source.parent), numpy.get_include()],
        depends=[str(header) for header in source.parent.glob("*.h")],
        define_macros=[("NPY_NO_DEPRECATED_API", "NPY_2_0_API_VERSION")],
        extra_compile_args=["-O3", "-g0", "-Wno-psabi"],
    )
    for source in sorted(KERNELS.glob("*/*.pyx"))
]
# Memory views bring a large library of their own, which is compiled once for all kernels.
SHARED = "edgeconv.kernels._cython"
extensions.append(Extension(SHARED, ["build/cython/_cython.c"], extra_compile_args=["-O2", "-g0"]))
directives = {"language_level": 3, "boundscheck": False, "wraparound": False, "cdivision": True}

if __name__ == "__main__":  # Cython's workers may import this script
    setup(
        ext_modules=cythonize(
            extensions,
            build_dir="build/cython",
            compiler_directives=directives,
            shared_utility_qualified_name=SHARED,
            nthreads=CORES,
        ),
        options={"build_ext": {"parallel": CORES}},
    )
