# SPDX-License-Identifier: GPL-3.0-or-later
# The package loads only beside this GNU Radio, in this Python.
gnuradio_core: ["3.10.12"]
python: ["3.12"]
