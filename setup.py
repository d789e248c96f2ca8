"""Compiles the searches and the simulator. Where that fails, they run as plain Python."""

import os
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

# A module is compiled if a .pxd file beside it declares its C types.
declared = [*Path("optical_model").rglob("*.pxd"), *Path("lightforest").rglob("*.pxd")]
modules = [path.with_suffix("") for path in sorted(declared)]
if os.environ.get("LIGHTFOREST_COMPILE") == "no":
    modules = []
extensions = cythonize(
    [Extension(".".join(module.parts), [f"{module}.py"]) for module in modules],
    build_dir="build/cython",
    quiet=True,
    compiler_directives={
        "language_level": 3,
        "annotation_typing": False,  # the annotations are mypy's
        "infer_types": True,
        "boundscheck": False,
        "initializedcheck": False,
        "wraparound": False,
        "cdivision": True,
    },
)
for extension in extensions:
    extension.optional = True
    # Fused multiplication would round otherwise than Python does, and give other forests.
    extension.extra_compile_args = ["-O2", "-g0", "-ffp-contract=off"]

setup(ext_modules=extensions, options={"build_ext": {"parallel": 2}})
