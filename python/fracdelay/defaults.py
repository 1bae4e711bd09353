# SPDX-License-Identifier: GPL-3.0-or-later
"""The defaults that several functions share. C++ has the same in defaults.h."""

BANDWIDTH = 0.8  # fraction of Nyquist
ERROR_DB = -80.0
RESAMPLER_BANDWIDTH = 0.91  # fraction of the lower Nyquist frequency
STOPBAND = 1.0  # likewise
NTAPS = 50  # of a sinc, as in MATLAB

DAMPING = 1.0
MAX_DEVIATION = 0.01  # fraction of the symbol period
ROLLOFF = 0.35
MIN_SPS = 2.0  # of the search for a symbol rate
MAX_SPS = 200.0

MAX_LAG = 1024  # samples
WINDOW = 8192  # items
