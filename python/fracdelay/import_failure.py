# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds out why the compiled module did not import."""

import re
import sys
from pathlib import Path


def registry(module: Path) -> str:
    """The name under which a compiled module shares its types through pybind11."""
    found = re.search(rb"__pybind11_internals_(v\w+?)__", module.read_bytes())
    return found[1].decode() if found else "unknown"


def cause(error: ImportError) -> str:
    package = Path(__file__).parent
    built = sorted(
        path
        for path in package.glob("fracdelay_python*")
        if path.suffix in (".so", ".pyd")
    )
    if not built:
        return f"{package} has no compiled module. Build and install it: ./run install"
    if isinstance(error, ModuleNotFoundError) and "fracdelay_python" in str(error.name):
        return (
            f"gr-fracdelay was built for another Python ({built[0].name}) than this one, "
            f"{sys.executable}, which is {sys.version.split()[0]}. Use that Python, or "
            "run ./run install again for this one."
        )
    if "unknown base type" in str(error):
        runtime = sys.modules["gnuradio.gr.gr_python"]
        return (
            "gr-fracdelay's blocks cannot derive from GNU Radio's, since pybind11 keeps "
            f"our types under '{registry(built[0])}' and GNU Radio's under "
            f"'{registry(Path(str(runtime.__file__)))}'. The number after v comes from "
            "pybind11's version, and the rest from the compiler. Build with ones that "
            f"match the GNU Radio in {Path(str(runtime.__file__)).parents[1]}."
        )
    return (
        f"gr-fracdelay could not be loaded: {error}. If GNU Radio or another library "
        "has changed since it was built, run ./run install again."
    )
