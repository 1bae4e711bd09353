# SPDX-License-Identifier: GPL-3.0-or-later
"""Fractional delay, resampling, timing recovery and alignment for GNU Radio."""

from .profile import read_profile as read_profile  # noqa: F401

try:
    from .fracdelay_python import *  # noqa: F401, F403
    from .fracdelay_python import __version__ as __version__  # noqa: F401
except ImportError as error:
    if "unknown base type" not in str(error):
        raise
    raise ImportError(
        "gr-fracdelay was built with another compiler or pybind11 than GNU Radio was, "
        "so its blocks cannot derive from GNU Radio's. Rebuild it with the same ones; "
        "`gnuradio-config-info --cxx --pybind` names them."
    ) from error
