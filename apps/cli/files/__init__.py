# SPDX-License-Identifier: GPL-3.0-or-later
"""Recordings on disk: a module for each format, behind `reading` and `writing`."""
