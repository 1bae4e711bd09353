# SPDX-License-Identifier: GPL-3.0-or-later
"""Lets enums be given by name, and turns pybind11's list of overloads into one line."""

from __future__ import annotations

import functools
import inspect
import numbers
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar, cast

from . import fracdelay_python as native

Function = TypeVar("Function", bound=Callable[..., Any])
_PLAIN: dict[str, tuple[Any, str]] = {
    "float": (numbers.Real, "a real number"),
    "int": (numbers.Integral, "a whole number under 2^31"),
    "bool": (numbers.Integral, "True or False"),
    "str": (str, "text"),
}


@dataclass
class Parameter:
    name: str
    kind: str  # as pybind11 or an annotation spells it
    is_needed: bool
    default: str = ""  # as pybind11 spells it

    @property
    def core(self) -> str:
        """The type's own name, without its module or a None."""
        bare = re.sub(r"^Optional\[(.*)\]$| \| None$", r"\1", self.kind)
        # pybind11 3 names the protocols that it accepts.
        bare = re.sub(r"typing\.Supports(Float|Int|Complex)( \| [\w.]+)*", r"\1", bare)
        bare = bare.replace("collections.abc.Sequence", "list")
        return bare.lower() if "[" in bare else re.split(r"\.|::", bare)[-1].lower()

    def converted(self, value: object) -> object:
        members = getattr(getattr(native, self.core, None), "__members__", None)
        if not members or not isinstance(value, str):
            return value
        if value.lower() not in members:
            raise ValueError(
                f"{self.name} is {value!r}, but must be one of {', '.join(members)}"
            )
        return members[value.lower()]

    def complaint(self, value: Any) -> str | None:
        if value is None and re.search("Optional|None", self.kind):
            return None
        if self.core in _PLAIN:
            kind, wanted = _PLAIN[self.core]
            fits = isinstance(value, kind) and (
                self.core != "int" or abs(value) < 2**31
            )
        elif self.core.startswith("list["):
            depth = self.core.count("list[")
            wanted = (
                "a list of"
                f" {'rows of ' * (depth - 1)}{'real ' * ('float' in self.core)}numbers"
            )
            fits = _is_list(
                value, depth, numbers.Real if "float" in self.core else numbers.Complex
            )
        elif isinstance(kind := getattr(native, self.core, None), type):
            fits, wanted = isinstance(value, kind), f"a fracdelay.{self.core}"
        else:
            return None
        shown = " ".join(repr(value).split())
        return None if fits else f"{self.name} is {shown:.60}, but must be {wanted}"


def _is_list(value: Any, depth: int, kind: type) -> bool:
    if depth == 0:
        return isinstance(value, kind)
    return (
        hasattr(value, "__len__")
        and getattr(value, "ndim", 1) > 0
        and all(_is_list(each, depth - 1, kind) for each in value)
    )


def parameters_of(function: Callable[..., Any]) -> Iterator[Parameter]:
    if inspect.isfunction(function):
        for each in inspect.signature(function).parameters.values():
            yield Parameter(each.name, str(each.annotation), each.default is each.empty)
        return
    first_overload = (function.__doc__ or "").rpartition("\n1. ")[2]
    listed = first_overload.partition("(")[2].partition(") -> ")[0]
    for name, rest in re.findall(r"(\w+): (.*?)(?=, [a-z_]\w*: |$)", listed):
        kind, _, default = rest.partition(" = ")
        yield Parameter(
            name, kind, not default, re.sub(r"^<(\w+\.\w+): \d+>$", r"\1", default)
        )


def _bound(
    name: str, parameters: list[Parameter], args: tuple[Any, ...], kwargs: dict[str, Any]
) -> dict[str, Any]:
    names = [each.name for each in parameters]
    if len(args) > len(names):
        own = int("self" in names)
        raise TypeError(
            f"{name}() takes at most {len(names) - own} arguments, not {len(args) - own}"
        ) from None
    for key in kwargs:
        if key not in names[len(args) :]:
            known = ", ".join(each for each in names if each != "self") or "none"
            fault = (
                f"got {key} twice"
                if key in names
                else f"has no argument {key}; it has {known}"
            )
            raise TypeError(f"{name}() {fault}") from None
    given = {**dict(zip(names, args)), **kwargs}
    for each in parameters:
        if each.is_needed and each.name not in given:
            raise TypeError(f"{name}() needs {each.name}") from None
    return given


def friendly(function: Function, name: str = "") -> Function:
    """Wraps `function` for enum names and short errors. Only a TypeError costs time."""
    name = name or function.__qualname__.removesuffix(".__init__")

    @functools.wraps(function)
    def call(*args: Any, **kwargs: Any) -> Any:
        try:
            return function(*args, **kwargs)
        except TypeError as error:
            refusal = error
        parameters = list(parameters_of(function))
        given = _bound(name, parameters, args, kwargs)
        for each in parameters:
            if each.name in given and each.name != "self":
                value = given[each.name] = each.converted(given[each.name])
                if complaint := each.complaint(value):
                    raise TypeError(f"{name}(): {complaint}")
        values = [given.pop(each.name) for each in parameters[: len(args)]]
        try:
            return function(*values, **given)
        except TypeError:
            raise TypeError(
                f"{name}(): {str(refusal).partition('. The following')[0]}"
            ) from None

    return cast(Function, call)
