# SPDX-License-Identifier: GPL-3.0-or-later
"""Which package the tests use, and which of their cases run."""

import os
from collections import Counter
from pathlib import Path

import pytest

# These meet GRC, Qt, the scheduler, pybind11, NumPy or libsndfile, whose versions differ
# between systems. The other modules sweep our own arithmetic.
AT_THE_EDGES = """arguments command_line containers examples files forks grc grc_dialogs
grc_saved numpy_habits old_pickles outputs read_matrix read_profile scheduler
setup""".split()
THINNING = 7  # a prime, so that it falls in step with no list of parameters


def pytest_collection_modifyitems(items: list[pytest.Item]) -> None:
    """With FRACDELAY_THIN, as on CI's other systems, runs only a part of each sweep."""
    cases: Counter[str] = Counter()

    def is_kept(item: pytest.Item) -> bool:
        cases[test := item.nodeid.partition("[")[0]] += 1
        is_edge = item.path.stem.removeprefix("test_") in AT_THE_EDGES
        return is_edge or cases[test] % THINNING == 1

    if os.environ.get("FRACDELAY_THIN"):
        items[:] = filter(is_kept, items)


@pytest.hookimpl(optionalhook=True)
def pytest_collect_directory(path: Path, parent: pytest.Collector) -> pytest.Collector:
    """pytest 8 would import the source package above the tests, and not the built one."""
    return pytest.Dir.from_parent(parent, path=path)
