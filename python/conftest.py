# SPDX-License-Identifier: GPL-3.0-or-later
"""The tests use the built package. pytest 8 would import the source one above them."""

from pathlib import Path

import pytest


@pytest.hookimpl(optionalhook=True)
def pytest_collect_directory(path: Path, parent: pytest.Collector) -> pytest.Collector:
    return pytest.Dir.from_parent(parent, path=path)
