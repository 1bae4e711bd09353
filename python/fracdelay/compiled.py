# SPDX-License-Identifier: GPL-3.0-or-later
"""The compiled module, and the way that the package calls it."""

from importlib import import_module
from typing import Any, TypeVar

from . import import_failure

try:
    native: Any = import_module(".fracdelay_python", __package__).native
except ImportError as error:
    raise ImportError(import_failure.cause(error)) from error

# The base of a class that _ff and _cc share. Their own compiled base answers super().
CompiledBlock: Any = object
Value = TypeVar("Value")


def given(names: dict[str, Any]) -> dict[str, Any]:
    """A function's arguments, from its locals(). C++ takes them in the same order."""
    return {key: names[key] for key in names if key not in ("self", "__class__")}


def adopt(kind: type[Value], value: Any) -> Value:
    """A copy of a compiled value, as the class that the package derives from its type."""
    copy = kind.__new__(kind)
    type(value).__init__(copy, value)
    return copy
