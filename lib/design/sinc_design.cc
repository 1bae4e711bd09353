// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/sinc_design.h>

#include "design/maths.h"
#include "design/require.h"
#include <algorithm>
#include <complex>
#include <numeric>

namespace gr::fracdelay
{
namespace
{

// MATLAB's beta for each length, by the curve fit that the Python package sdr publishes.
double kaiser_beta(double length)
{
    if (length <= 4)
        return length == 4 ? 2.21 : 0;
    return (11.01299 * length * length + 2395.00455 * length - 6226.46055) /
           (length * length + 326.73886 * length + 1094.40241);
}

bool is_accurate_at(const sinc_design& design, double frequency)
{
    const std::complex<double> turn = std::polar(1.0, -pi * frequency);
    std::complex<double> phasor = 1;
    std::complex<double> response = 0;
    std::complex<double> moment = 0; // moment / response has the group delay's error
    double lag = -design.latency - design.fraction;
    for (const double tap : design.taps) {
        response += tap * phasor;
        moment += tap * lag * phasor;
        phasor *= turn;
        lag += 1;
    }
    return std::abs(std::abs(response) - 1) <= 0.01 &&
           std::abs((moment / response).real()) <= 0.01;
}

} // namespace

double sinc_design::bandwidth() const
{
    const int steps = std::max(2048, 8 * static_cast<int>(taps.size()));
    int step = 0;
    while (step <= steps && is_accurate_at(*this, 1.0 * step / steps))
        step++;
    if (step == 0 || step > steps)
        return step == 0 ? 0 : 1;

    double good = (step - 1.0) / steps;
    for (int halvings = 1; halvings <= 20; halvings++) {
        const double trial = good + std::ldexp(1.0 / steps, -halvings);
        if (is_accurate_at(*this, trial))
            good = trial;
    }
    return good;
}

int sinc_design::multiplies() const { return count_multiplies(taps); }

windowed_sinc::windowed_sinc(int ntaps, window shape)
    : d_window(require_range("ntaps", ntaps, 2, limits::sinc_taps), 1.0),
      d_latency((ntaps - 1) / 2),
      d_unit_gain(shape == window::kaiser)
{
    if (shape == window::rectangular)
        return;
    if (shape != window::kaiser)
        refuse("window", static_cast<int>(shape), "window.rectangular or window.kaiser");

    const int length = ntaps / 2 * 2;
    const double beta = kaiser_beta(length);
    d_latency = length / 2 - 1;
    for (int k = 0; k < ntaps; k++)
        d_window[k] = k < length ? kaiser(beta, 2.0 * k / (length - 1) - 1) : 0;
}

void windowed_sinc::taps(double fraction, double* out) const
{
    const int count = ntaps();
    if (fraction < 1e-100 || fraction == 1) {
        std::fill_n(out, count, 0.0);
        out[d_latency + (fraction == 1)] = 1;
        return;
    }

    // Every tap has the same sine but for its sign, so a new fraction costs one sine.
    double sine = (d_latency % 2 ? 1 : -1) * fraction * sinc(fraction);
    for (int k = 0; k < count; k++, sine = -sine)
        out[k] = d_window[k] * sine / (k - d_latency - fraction);

    if (d_unit_gain) {
        const double scale = 1 / std::accumulate(out, out + count, 0.0);
        for (int k = 0; k < count; k++)
            out[k] *= scale;
    }
}

sinc_design design_sinc(double fraction, int ntaps, window shape)
{
    require_range("fraction", fraction, 0, 1);
    const windowed_sinc family(ntaps, shape);
    sinc_design design{ std::vector<double>(ntaps), family.latency(), fraction };
    family.taps(fraction, design.taps.data());
    return design;
}

sinc_design design_sinc_for_bandwidth(double fraction, double bandwidth)
{
    require_bandwidth(bandwidth);
    for (int ntaps = 2; ntaps <= limits::sinc_taps; ntaps += 2) {
        sinc_design design = design_sinc(fraction, ntaps);
        if (is_accurate_at(design, bandwidth) && design.bandwidth() >= bandwidth)
            return design;
    }
    refuse("bandwidth", bandwidth,
           fmt::format("within reach of {} taps", limits::sinc_taps));
}

} // namespace gr::fracdelay
