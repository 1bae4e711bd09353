// SPDX-License-Identifier: GPL-3.0-or-later
// The part of cross_spectrum that finds the delay and its trend in the weighted bins.
#include "alignment/cross_spectrum.h"
#include "design/maths.h"
#include <Eigen/Cholesky>
#include <gnuradio/fracdelay/limits.h>
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{
namespace
{

using complex = std::complex<double>;

//! On a grid of half samples, a path shows at least sinc(1/4)^2 of its power. So only a
//! path that is surely stronger draws the peak away.
constexpr float least_shown_at_halves = 0.8;

//! Bins that agree this well, as a squared correlation, leave no room for a higher peak.
constexpr double on_the_peak = 0.9;

//! A path's lobe reaches to half of its height, which is this share of its power.
constexpr float edge_of_lobe = 0.25;

// Newton's method converges within half a radian at the band's RMS frequency, so that is
// its longest step. After a step a hundredth as long, the error is under 1e-6 radians.
constexpr double longest_step = 0.5;
constexpr double last_step = 0.01;
constexpr int most_steps = 12;

//! The parts of the band whose phases are compared. An echo whose phase turns many times
//! within a part averages out of that part, as it does out of the delay.
constexpr int band_parts = 8;

//! Before any measurement, the phase at the ends is known within some three radians.
constexpr double prior_on_rate = 0.1;

} // namespace

//! The correlation's power at every half sample, with each bin scaled by weight(bin).
template <class Weight>
void cross_spectrum::correlate(volk::vector<float>& powers, Weight weight)
{
    auto& fft = d_ffts.of_size(2 * d_size);
    gr_complex* terms = fft.get_inbuf();
    for (const bin& each : d_bins)
        *terms++ = std::conj(weight(each) * each.cross);
    std::fill(terms, fft.get_inbuf() + 2 * d_size, 0);
    fft.execute();
    volk_32fc_magnitude_squared_32f(powers.data(), fft.get_outbuf(), 2 * d_size);
}

// The plain correlation tells which path is strongest. The weighted one, which can favour
// an echo, is sharper, and so finds the delay within that path's lobe.
double cross_spectrum::rough_peak()
{
    if (weighted_agreement().squared > on_the_peak)
        return 0;
    const int count = 2 * d_size;
    correlate(d_plain, [](const bin&) { return 1.0; });
    const auto plain = [&](int place) { return d_plain[place & (count - 1)]; };
    uint32_t highest = 0;
    volk_32f_index_max_32u(&highest, d_plain.data(), count);
    int path = 0;
    for (const int direction : { -1, 1 })
        while (plain(path + direction) > plain(path))
            path += direction;
    if (plain(path) < least_shown_at_halves * d_plain[highest])
        path = static_cast<int>(highest);

    correlate(d_weighted, [](const bin& b) { return b.weight; });
    const auto weighted = [&](int place) { return d_weighted[place & (count - 1)]; };
    int best = path;
    for (const int direction : { -1, 1 })
        for (int place = path + direction; plain(place) > edge_of_lobe * plain(path) &&
                                           plain(place) < plain(place - direction);
             place += direction)
            best = weighted(place) > weighted(best) ? place : best;
    return std::remainder(best, count) / 2;
}

// Parts of equal information each have band_parts times the whole's variance. The phase
// and the delay were fitted, which takes two degrees of freedom.
double cross_spectrum::misfit(double phase, double information,
                              double phase_variance) const
{
    const complex align = std::polar(1.0, -phase);
    std::array<complex, band_parts> parts{};
    double passed = 0;
    for (const bin& each : d_bins) {
        const double place = band_parts * (passed + each.snr / 2) / information;
        parts[place < band_parts ? static_cast<int>(place) : band_parts - 1] +=
            each.weight * each.cross;
        passed += each.snr;
    }
    double along = 0;
    double across = 0;
    for (const complex& part : parts) {
        along += (part * align).real();
        across += std::pow((part * align).imag(), 2);
    }
    return std::max(1.0, across / (along * along * phase_variance) * band_parts /
                             (band_parts - 2));
}

auto cross_spectrum::find_peak() -> peak
{
    double information = 0;
    double centre = 0;
    double spread = 0; // the mean square of the frequency, about the centre
    for (const bin& each : d_bins) {
        information += each.snr;
        centre += each.snr * each.omega;
        spread += each.snr * each.omega * each.omega;
    }
    centre /= information;
    spread = spread / information - centre * centre;

    double offset = 0;
    const auto move = [&](double step) {
        offset += step;
        turn_by(step);
    };
    const auto correlation = [&] {
        return sum([](const bin& b) { return b.weight; }).cross;
    };
    const auto first_moment = [&](const bin& b) { return b.weight * (b.omega - centre); };
    const auto second_moment = [&](const bin& b) {
        return first_moment(b) * (b.omega - centre);
    };
    // Newton's method, on the correlation's magnitude or else on its real part.
    const auto climb = [&](bool on_magnitude) {
        for (int i = 0; i < most_steps; i++) {
            const complex value = correlation();
            const complex align = on_magnitude ? std::conj(value) : value.real();
            const double slope = (align * sum(first_moment).cross).imag();
            const double curvature = (align * sum(second_moment).cross).real();
            const double longest = longest_step / std::sqrt(spread);
            const double step =
                curvature > 0 ? std::clamp(-slope / curvature, -longest, longest) : NAN;
            move(step);
            if (!(std::abs(step) > last_step * longest))
                return;
        }
    };
    move(rough_peak());
    climb(true);
    const double bin_width = 2 * pi / d_size;
    const double pull = std::min(1.0, std::pow(main_lobe * bin_width, 2) / spread);

    if (d_real) {
        // The envelope has chosen the cycle of the carrier; now find that cycle's crest.
        move(-std::remainder(std::arg(correlation()), pi) / centre);
        spread += centre * centre;
        centre = 0;
        climb(false);
    }
    const complex value = correlation();
    const double phase_variance =
        redundancy / (2 * static_cast<double>(d_segments) * information);
    const double phase = d_real ? pi * (value.real() < 0) : std::arg(value);
    return { offset,         phase, centre, phase_variance / spread,
             phase_variance, pull,  spread, misfit(phase, information, phase_variance) };
}

// The phase at time t and frequency w is phase + rate t - w (delay + slope t).
auto cross_spectrum::find_trend(const peak& found, bool turns) const -> trend
{
    complex m[3][3] = {}; // weighted sums, by the power of time and then of frequency
    for (const bin& each : d_bins) {
        double factor = each.weight;
        for (int power = 0; power < 3; power++, factor *= -each.omega) {
            m[0][power] += factor * each.cross;
            m[1][power] += factor * each.timed[0];
            m[2][power] += factor * each.timed[1];
        }
    }
    // On this scale, the curvature is the inverse of the covariance.
    const complex align = std::polar(1.0, -found.phase);
    const complex scale = align / (m[0][0] * align).real() / found.phase_variance;
    const double time =
        std::clamp((m[1][0] * align).real() / (m[0][0] * align).real(), -1.0, 1.0);
    for (int power = 0; power < 3; power++) {
        m[2][power] += time * (time * m[0][power] - 2.0 * m[1][power]);
        m[1][power] -= time * m[0][power];
    }

    enum { phase, delay, rate, slope };
    Eigen::Vector4d gradient;
    Eigen::Matrix4d curvature;
    for (int i = 0; i < 4; i++) {
        gradient[i] = (scale * m[i / 2][i % 2]).imag();
        for (int k = 0; k < 4; k++)
            curvature(i, k) = (scale * m[i / 2 + k / 2][i % 2 + k % 2]).real();
    }
    // Priors keep the step finite where the signal is one short pulse.
    constexpr double pinned = 1e30;
    curvature(phase, phase) += d_real ? pinned : 0;
    curvature(rate, rate) += turns ? prior_on_rate : pinned;
    curvature(slope, slope) += std::pow(limits::drift * d_half_length, -2);
    const Eigen::LLT<Eigen::Matrix4d> solver(curvature);
    if (solver.info() != Eigen::Success)
        return { time * d_half_length, 0, 0, 0, 0, 1, 1, 1 };
    const Eigen::Matrix4d covariance = solver.solve(Eigen::Matrix4d::Identity());
    const Eigen::Vector4d step = covariance * gradient;
    const double unit = 1 / d_half_length;
    const double alone = curvature(delay, delay) -
                         std::pow(curvature(phase, delay), 2) / curvature(phase, phase);
    return { time * d_half_length,
             step[delay],
             d_real ? 0 : step[phase],
             turns ? step[rate] * unit : 0,
             step[slope] * unit,
             covariance(rate, rate) * unit * unit,
             covariance(slope, slope) * unit * unit,
             covariance(delay, delay) * alone };
}

} // namespace gr::fracdelay::kernel
