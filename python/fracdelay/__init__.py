# SPDX-License-Identifier: GPL-3.0-or-later
"""Fractional delay, resampling, timing recovery and alignment for GNU Radio."""

from .alignment import *  # noqa: F401, F403
from .arrays import *  # noqa: F401, F403
from .burst_marks import *  # noqa: F401, F403
from .channels import *  # noqa: F401, F403
from .compiled import native as _native
from .delays import *  # noqa: F401, F403
from .designs import *  # noqa: F401, F403
from .hardware import *  # noqa: F401, F403
from .profile import read_profile as read_profile  # noqa: F401
from .resamplers import *  # noqa: F401, F403
from .steering import *  # noqa: F401, F403
from .streams import *  # noqa: F401, F403
from .symbols import *  # noqa: F401, F403

__version__: str = _native.version
