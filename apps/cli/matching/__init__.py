# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds and follows the delay between whole recordings."""
