# SPDX-License-Identifier: GPL-3.0-or-later
"""The fracdelay command. Its modules are not a public interface."""
