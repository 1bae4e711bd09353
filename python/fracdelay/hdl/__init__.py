# SPDX-License-Identifier: GPL-3.0-or-later
"""Writes hardware cores, and their testbenches, as Verilog."""
