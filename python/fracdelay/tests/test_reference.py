# SPDX-License-Identifier: GPL-3.0-or-later
"""C++, Python, GRC and the docstrings say the same of each block."""

import ast
import inspect
import re

import pytest
import yaml
from gnuradio import fracdelay
from programs import GRC_BLOCKS, ROOT

HEADERS = ROOT / "include/gnuradio/fracdelay"
BLOCKS = [name[:-3] for name in dir(fracdelay) if name.endswith("_cc")]
every_block = pytest.mark.parametrize("block", BLOCKS)
# C++ cannot give an argument the name of its type.
FROM_CPP = {
    "design": "interpolator",
    "marks": "bursts",
    "kind": "detector",
    "shape": "window",
    "known": "estimate",
}
CPP_DEFAULTS = dict(re.findall(r"(\w+) = (.*?);", (HEADERS / "defaults.h").read_text()))


def python_arguments(function):
    listed = inspect.signature(function).parameters.values()
    return {each.name: each.default for each in listed if each.name != "self"}


def as_value(text):
    """Numbers, truth values, text and the members of enums, in C++ or in GRC."""
    text = CPP_DEFAULTS.get(text.removeprefix("defaults::"), text)
    text = {"true": "True", "false": "False", "{}": "None", "": "''"}.get(text, text)
    try:
        return ast.literal_eval(text)
    except (ValueError, SyntaxError):
        return re.split(r"\.|::", text)[-1]


def cpp_arguments(listed):
    return {
        FROM_CPP.get(name, name): as_value(default) if default else inspect._empty
        for name, default in re.findall(r"(\w+)(?:\s+=\s+([^,]*))?(?:,|$)", listed)
    }


def assert_alike(listed, function, *python_alone):
    """The bindings go by the order of the arguments."""
    cpp, python = cpp_arguments(listed), python_arguments(function)
    if cpp.get("matched_filter") is False:
        cpp["matched_filter"] = None
    shared = [each for each in python.items() if each[0] not in python_alone]
    assert shared == list(cpp.items())


def test_both_languages_have_the_same_shared_defaults():
    python = {key: it for key, it in vars(fracdelay.defaults).items() if key.isupper()}
    assert python == {key.upper(): float(it) for key, it in CPP_DEFAULTS.items()}


@every_block
def test_python_has_the_arguments_and_methods_of_cpp(block):
    header, kind = (HEADERS / f"{block}.h").read_text(), getattr(fracdelay, block + "_cc")
    made = re.search(r"static sptr\s+make\((.*?)\);", header, re.S)[1]
    assert_alike(made, kind, "delay_spread")  # which multipath::named() takes
    for name, listed in re.findall(r"virtual \S+ (\w+)\((.*?)\)", header, re.S):
        assert_alike(listed, getattr(kind, name))


@pytest.mark.parametrize(
    "name, python_alone",
    [
        ("recover_symbols", ["x"]),
        ("estimate_sps", ["x"]),
        ("resample", ["x", "axis", "pad"]),
    ],
)
def test_python_has_the_arguments_of_the_array_functions(name, python_alone):
    header = (HEADERS / "arrays.h").read_text()
    listed = re.search(rf"API .* {name}\([^;]*?int64_t count,([^;]*)\);", header)[1]
    assert_alike(listed, getattr(fracdelay, name), *python_alone)


@every_block
def test_grc_has_pythons_names_and_defaults(block):
    definition = yaml.safe_load((GRC_BLOCKS / f"fracdelay_{block}.block.yml").read_text())
    fields = {
        field["id"]: field.get("default", field.get("options", [""])[0])
        for field in definition["parameters"]
    }
    for name, default in python_arguments(getattr(fracdelay, block + "_cc")).items():
        if name not in ("interpolator", "bursts", "core", "matched_filter"):
            assert name in fields
            # For these, GRC shows an example where Python has None.
            if default is not inspect._empty and name not in ("delay_spread", "gains"):
                assert as_value(str(fields[name])) == default, name


@every_block
def test_help_names_every_argument(block):
    kind = getattr(fracdelay, block + "_cc")
    assert not [name for name in python_arguments(kind) if name not in kind.__doc__]


@every_block
def test_a_name_has_one_meaning(block):
    kind = getattr(fracdelay, block + "_cc")
    arguments = python_arguments(kind)
    assert "interpolator" not in arguments or {"bandwidth", "error_db"} <= set(arguments)
    for setter in dir(kind):
        if setter.startswith("set_") and inspect.isfunction(getattr(kind, setter)):
            name = setter.removeprefix("set_")
            assert [*python_arguments(getattr(kind, setter))][0] == name
            assert inspect.isfunction(getattr(kind, name))
