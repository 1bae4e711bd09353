# SPDX-License-Identifier: GPL-3.0-or-later
"""Runs inside GRC, as a block's first assertion.

GRC prints the text of every assertion that fails or cannot be worked out. So this one
never fails, and tries all the rules. The others ask if theirs is the first to be broken.
"""

from numbers import Real
from typing import Any


def first_fault(
    rules: list[list[str]], numeric: dict[str, str], fields: dict[str, Any]
) -> str:
    for name, dtype in numeric.items():  # GRC has its own message for these
        is_list = dtype == "real_vector" and hasattr(fields[name], "__len__")
        values = fields[name] if is_list else [fields[name]]
        if isinstance(values, str) or not all(isinstance(each, Real) for each in values):
            return ""
    for message, condition in rules:
        try:
            if not eval(condition, fields):
                return message
        except Exception:
            return message
    return ""
