// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/antialias.h"

#include "design/maths.h"
#include "design/polynomial_fit.h"
#include "design/require.h"
#include <algorithm>

namespace gr::fracdelay
{

antialias::antialias(double bandwidth, double error_db)
    // A narrower band would take so few taps that Kaiser's rules no longer hold.
    : d_bandwidth(std::max(bandwidth, 0.4)),
      d_error(from_db(error_db)),
      d_slack((1 - d_bandwidth) / 50)
{
    require_spec(bandwidth, error_db);
    // A tone's own ripple and its nearest image add up, and the polynomial fit takes the
    // rest of the budget. Kaiser's rule for beta falls short past 80 dB, and for the
    // short filters of a narrow band.
    const double shortfall =
        0.1 * std::max(0.0, -error_db - 80) + 8 * std::max(0.0, 0.8 - d_bandwidth);
    const double attenuation = std::max(50.0, 9 - error_db + shortfall);
    d_beta = 0.1102 * (attenuation - 8.7);
}

double antialias::stretch(double step) const { return step > 1 + d_slack ? step : 1; }

int antialias::ntaps(double step) const
{
    // The window's main lobe has to fit between the cut-off and either band edge.
    const double half_transition = pi * (1 - d_bandwidth - d_slack * (2 - d_bandwidth));
    return 2 * static_cast<int>(std::ceil(stretch(step) * d_beta / half_transition));
}

bool antialias::serves(double designed_step, double step) const
{
    return std::abs(std::max(step, 1.0) / stretch(designed_step) - 1) <= d_slack;
}

interpolator antialias::design(double step) const
{
    const double width = stretch(step);
    int order = 1;
    while (fit_error(order, pi * d_bandwidth / width) > d_error / 4 ||
           fit_error(order, pi / width) > d_error)
        order++;

    const int half = ntaps(step) / 2;
    const double peak = kaiser(d_beta, 0);
    return interpolator_builder::fit(2 * half, order, [&](double fraction, double* taps) {
        for (int tap = 0; tap < 2 * half; tap++) {
            const double lag = tap - (half - 1) - fraction;
            taps[tap] = sinc(lag / width) / width * (kaiser(d_beta, lag / half) / peak);
        }
    });
}

} // namespace gr::fracdelay
