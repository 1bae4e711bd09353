# SPDX-License-Identifier: GPL-3.0-or-later
"""The classes that pickles up to format version 3 name in the compiled module."""

from typing import Any

from . import hardware
from .alignment import delay_estimate  # noqa: F401
from .burst_marks import bursts  # noqa: F401
from .channels import multipath  # noqa: F401
from .designs import interpolator, sinc_design, window  # noqa: F401
from .hardware import hardware_resampler  # noqa: F401
from .symbols import detector  # noqa: F401


def hardware_core(*arguments: Any) -> hardware.hardware_core:
    """Version 3 adds an argument, which says that error_db was for a cut fraction. The
    word lengths are stored too, so that limit is not needed."""
    design, bandwidth, data_bits, error_db, *rest = arguments[:10]
    limit = None if any(arguments[10:]) else error_db
    return hardware.hardware_core(design, bandwidth, data_bits, limit, *rest)
