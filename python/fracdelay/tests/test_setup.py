# SPDX-License-Identifier: GPL-3.0-or-later
"""./run gets what is missing from the right place, and errors name what is missing."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import yaml
from gnuradio import fracdelay
from programs import ROOT


def failure(*arguments, **options):
    done = subprocess.run(
        [*map(str, arguments)], capture_output=True, text=True, timeout=240, **options
    )
    assert done.returncode != 0
    return " ".join(done.stderr.split())


@pytest.fixture
def machine(tmp_path):
    """A PATH with a shell's tools, and stand-ins that only record their arguments."""
    tools = tmp_path / "bin"
    tools.mkdir()
    for name in "bash dirname cksum cut getconf cat id mkdir flock".split():
        if shutil.which(name):
            (tools / name).symlink_to(shutil.which(name))

    def run_demo(*stand_ins, has=None):
        for name in stand_ins:
            (tools / name).write_text(f'#!/bin/sh\necho {name} "$@" >>{tmp_path}/calls\n')
            (tools / name).chmod(0o755)
        env = {"PATH": str(tools)}
        if has is not None:
            env["CONDA_PREFIX"] = str(tmp_path / "env")
            (tmp_path / "env/conda-meta").mkdir(parents=True)
            for package in has:
                (tmp_path / f"env/conda-meta/{package}-1.0-0.json").touch()
        (tmp_path / "calls").touch()
        return failure(ROOT / "run", "demo", env=env), (tmp_path / "calls").read_text()

    return run_demo


@pytest.mark.parametrize("tool", ["micromamba", "mamba", "conda"])
def test_conda_gets_only_what_it_lacks_from_conda_forge(machine, tool):
    _, calls = machine(
        tool, "apt-get", "sudo", has=["gnuradio-core", "pybind11-abi", "eigen"]
    )
    (call,) = [line.split() for line in calls.splitlines()]
    assert call[:2] == [tool, "install"]
    assert "--override-channels --channel conda-forge" in calls
    assert {"pybind11", "libboost-devel", "cxx-compiler"} <= set(call)
    assert not {"eigen", "gnuradio-core"} & set(call)


def test_an_environment_without_gnu_radio_is_told_so(machine):
    said, calls = machine("conda", "apt-get", "sudo", has=["python"])
    assert "has no GNU Radio" in said and not calls


def test_with_no_package_manager_the_needs_are_named(machine):
    said, _ = machine()
    assert all(name in said for name in ("gnuradio-dev", "libhwy-dev", "CMake 3.18"))


@pytest.mark.parametrize(
    "package, words",
    [("Eigen3", "libeigen3-dev on Debian and eigen on"), ("pybind11", "pybind11-dev")]
    + [("Gnuradio", "gnuradio-dev on Debian and gnuradio-core on")]
    + [("Boost", "libboost-dev on Debian and libboost-devel on")],
)
def test_cmake_names_what_is_missing(package, words, tmp_path):
    hide = f"-DCMAKE_DISABLE_FIND_PACKAGE_{package}=ON"
    assert words in failure("cmake", "-S", ROOT, "-B", tmp_path, "-G", "Ninja", hide)


@pytest.mark.parametrize(
    "fault, words",
    [
        ("missing", "has no compiled module"),
        ("python", r"built for another Python \(fracdelay_python.cpython-27"),
        ("pybind11", r"our types under 'v0\w+' and GNU Radio's under 'v[1-9]"),
    ],
)
def test_a_failed_import_names_its_cause(fault, words, tmp_path):
    package = tmp_path / "gnuradio" / "fracdelay"
    shutil.copytree(Path(fracdelay.__file__).parent, package)
    (module,) = package.glob("fracdelay_python*.so")
    if fault == "pybind11":
        name = rb"(?<=__pybind11_internals_v)\d"
        module.write_bytes(re.sub(name, b"0", module.read_bytes()))
    else:
        module.rename(
            package / {"python": "fracdelay_python.cpython-27.so"}.get(fault, "x")
        )
    env = {**os.environ, "PYTHONPATH": str(tmp_path)}
    said = failure(sys.executable, "-c", "from gnuradio import fracdelay", env=env)
    assert re.search(words, said), said


def test_the_recipe_has_our_version():
    recipe = yaml.safe_load((ROOT / "packaging/conda/recipe.yaml").read_text())
    assert recipe["package"]["version"] == fracdelay.__version__
