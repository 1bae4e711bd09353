# SPDX-License-Identifier: GPL-3.0-or-later
"""The designs as Python sees them; lib/tests has their values."""

import copy

import numpy as np
import pytest
from gnuradio import fracdelay

Design = fracdelay.interpolator


def dense_error_db(design, bandwidth):
    omega = np.linspace(0, np.pi * bandwidth, 40 * design.ntaps() + 1001)
    fractions = np.linspace(0, 1, 401)
    taps = np.array([np.polyval(row, fractions) for row in design.coefficients()])
    lags = np.arange(design.ntaps()) - design.latency()
    response = np.exp(-1j * np.outer(omega, lags)) @ taps
    return 20 * np.log10(
        np.abs(response - np.exp(-1j * np.outer(omega, fractions))).max()
    )


@pytest.mark.parametrize("bandwidth", [0.01, 0.25, 0.5, 0.65, 0.8, 0.9, 0.95])
@pytest.mark.parametrize("error_db", [-10, -45, -80, -103, -120])
def test_a_specification_holds_on_a_dense_grid(bandwidth, error_db):
    design = Design.for_spec(bandwidth, error_db)
    measured = dense_error_db(design, bandwidth)
    assert measured <= error_db
    assert design.error_db(bandwidth) == pytest.approx(measured, abs=0.1)
    if design.ntaps() > 2:
        shorter = Design.minimax(design.ntaps() - 2, 15, bandwidth)
        room_for_rounding = {-120: 14.3, -103: 1.2}.get(error_db, 0.2)
        assert shorter.error_db(bandwidth) > error_db - room_for_rounding


@pytest.mark.parametrize(
    "ntaps, order, bandwidth", [(512, 15, 0.5), (9, 5, 0.5), (64, 12, 1e-9)]
)
def test_more_taps_than_needed_do_no_harm(ntaps, order, bandwidth):
    design = Design.minimax(ntaps, order, bandwidth)
    assert (design.ntaps(), design.order()) == (ntaps, order)
    assert design.error_db(bandwidth) < -65
    assert np.abs(design.taps(0.3)).sum() < 3


def test_an_interpolator_is_a_value():
    cubic = Design.lagrange()
    assert Design(np.array(cubic.coefficients())) == cubic == copy.deepcopy(cubic)
    assert len({cubic, Design.lagrange(3), Design.parabolic()}) == 2


@pytest.mark.parametrize(
    "make, words",
    [
        (lambda: fracdelay.design_sinc(1.5), "fraction is 1.5.*0 to 1"),
        (lambda: fracdelay.design_sinc(np.nan), "fraction is nan"),
        (lambda: fracdelay.design_sinc(0.5, 4097), "ntaps is 4097.*2 to 4096"),
        (
            lambda: fracdelay.design_sinc_for_bandwidth(0.5, 0.99),
            "bandwidth is 0.99.*0.98",
        ),
        (lambda: Design.lagrange(16), "order is 16.*1 to 15"),
        (lambda: Design.minimax(513, 3, 0.5), "ntaps is 513.*512"),
        (lambda: Design.for_spec(0.99, -80), "nearest.*bandwidth 0.98, error_db -80"),
        (lambda: Design.for_spec(0.5, -121), "nearest.*bandwidth 0.5, error_db -120"),
        (lambda: Design.for_spec(0.5, 80), "error_db is 80.*below 0"),
        (lambda: Design([]), "rows.* is 0"),
        (lambda: Design([[1, 2], [3]]), "row 1 is 1"),
        (lambda: Design([[1, np.inf]]), r"matrix\[0\]\[1\] is inf"),
    ],
)
def test_refusals_name_the_value_and_the_range(make, words):
    with pytest.raises(ValueError, match=words):
        make()
