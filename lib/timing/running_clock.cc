// SPDX-License-Identifier: GPL-3.0-or-later
#include "timing/running_clock.h"

#include "design/maths.h"
#include <utility>

namespace gr::fracdelay::kernel
{
namespace
{

// Each is a log likelihood ratio, which noise alone takes past L once in e^L.
constexpr double to_find = 15;   // a clock, at any of some hundred frequencies
constexpr double to_keep = 5;    // one that goes on as predicted
constexpr double to_polish = 50; // from here the data's jitter matters beside the noise

// A clock goes on as predicted if it is within an eighth of a cycle at the window's
// centre, and drifts off by less than a quarter on the way to its edge.
constexpr double least_agreement = 0.7;
constexpr double most_drift = 0.25;

//! A window that has moved by less than its half-length over this is not fitted again.
constexpr int fits_per_half = 16;

} // namespace

running_clock::running_clock(int half, int ahead, double deviation, double variance)
    : d_neighbours(std::lround(std::clamp(1.5 * variance, 2.0, 16.0))),
      d_deviation(deviation),
      d_variance(static_cast<float>(variance)),
      d_fitter(half, deviation),
      d_readings(int64_t{ 2 } * half + ahead + d_neighbours)
{
}

void running_clock::start()
{
    d_readings.clear();
    d_centre = d_next_fit = 0;
    d_coasting = { 1, 0, d_deviation * d_deviation / 9 };
    d_has_found = false;
}

// A reading's weight is the inverse of the incoherent share of the edges' power around
// it. Its noise is the mean of two estimates: that share, which is steadier, and the
// scatter of its neighbours, which assumes less.
void running_clock::take(const signal_view<line_reading>& measured, bool has_ended)
{
    const float share = 1.0F / static_cast<float>(2 * d_neighbours + 1);
    const int64_t end = measured.end - (has_ended ? 0 : d_neighbours);
    const int64_t first = d_readings.view().end;
    d_fresh.resize(std::max<int64_t>(end - first, 0));
    // Sums over the neighbours, which slide along.
    std::complex<double> lines;
    double powers = 0;
    const auto count_in = [&](int64_t number, double sign) {
        if (number >= 0 && number < measured.end) {
            const std::complex<double> line = measured.address(number)->line;
            lines += sign * line;
            powers += sign * std::norm(line);
        }
    };
    for (int64_t number = first - d_neighbours; number < first + d_neighbours; number++)
        count_in(number, 1);
    for (int64_t number = first; number < end; number++) {
        count_in(number + d_neighbours, 1);
        const gr_complex mean = share * gr_complex(lines);
        const float power = share * static_cast<float>(powers);
        count_in(number - d_neighbours, -1);
        const line_reading& own = *measured.address(number);
        const float incoherent = 1.03F - std::norm(mean); // so no weight passes 33
        const float weight = own.line == 0.0F ? 0 : 1 / incoherent;
        const float scatter = (power - std::norm(mean)) * (2 + d_variance);
        d_fresh[number - first] = { own.line, own.product, weight,
                                    weight * weight *
                                        (incoherent * d_variance + scatter) / 2 };
    }
    d_readings.append(d_fresh.data(), static_cast<int64_t>(d_fresh.size()),
                      d_centre - d_fitter.half());
}

line_fitter::fit running_clock::fit_at(int64_t centre)
{
    const int64_t step = centre - std::exchange(d_centre, centre);
    d_coasting = d_coasting.after(step);
    d_fit.clock = d_fit.clock.after(step);
    if (centre >= d_next_fit) {
        d_fit = fit_window();
        d_next_fit = centre + d_fitter.half() / fits_per_half;
    }
    return d_fit;
}

line_fitter::fit running_clock::fit_window()
{
    const int half = d_fitter.half();
    const int first = -static_cast<int>(std::min<int64_t>(half - 1, d_centre));
    const auto end =
        static_cast<int>(std::min<int64_t>(d_readings.view().end - d_centre, half));
    if (end <= first)
        return { d_coasting };
    const line_fitter::span readings{ d_readings.view().address(d_centre + first), first,
                                      end };
    line_fitter::fit found = d_fitter.find(readings, d_coasting);
    if (found.evidence() > to_polish)
        d_fitter.polish(readings, found);
    else
        found.noise *= std::clamp(d_fitter.noise_ratio(found), 0.3, 2.0);

    const double drift = (found.clock.frequency - d_coasting.frequency) * half;
    const bool agrees =
        d_has_found && std::abs(drift) < most_drift &&
        (found.clock.phasor * std::conj(d_coasting.phasor)).real() > least_agreement;
    if (found.evidence() <= (agrees ? to_keep : to_find))
        return d_has_found ? line_fitter::fit{ d_coasting } : found;
    d_has_found = true;
    d_coasting = found.clock;
    d_coasting.uncertainty *= 2; // the rate may wander
    return found;
}

} // namespace gr::fracdelay::kernel
