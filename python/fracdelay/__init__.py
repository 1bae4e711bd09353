# SPDX-License-Identifier: GPL-3.0-or-later
"""Fractional delay, resampling, timing recovery and alignment for GNU Radio."""

from .profile import read_profile as read_profile  # noqa: F401

try:
    from .fracdelay_python import *  # noqa: F401, F403
    from .fracdelay_python import __version__ as __version__  # noqa: F401
except ImportError as error:
    from . import import_failure

    raise ImportError(import_failure.cause(error)) from error

from . import usage  # noqa: E402
from .arrays import delay as delay  # noqa: E402, F401
from .arrays import delay_stream as delay_stream  # noqa: E402, F401
from .arrays import resample as resample  # noqa: E402, F401
from .arrays import resample_stream as resample_stream  # noqa: E402, F401
from .arrays import sinc_delay as sinc_delay  # noqa: E402, F401

usage.complete(globals())
