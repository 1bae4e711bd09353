// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/octave_filter.h"

#include "design/maths.h"
#include <Eigen/LU>

namespace gr::fracdelay
{
namespace
{

//! Point \p i of \p count, which crowd at the edge as Chebyshev's do in cos(omega).
double frequency_at(int i, int count, double edge)
{
    return 2 * std::asin(std::sin(edge / 2) * std::sin(pi / 2 * i / count));
}

//! With no error at DC, and equal and alternating errors at the other points, which is
//! close to minimax.
Eigen::VectorXd levelled_pairs(int pairs, double edge)
{
    // The points are drawn in until the error's first zero lies at DC.
    const double first_zero = std::pow(std::sin(pi / 4 / pairs), 2);
    Eigen::MatrixXd system(pairs + 1, pairs + 1);
    for (int i = 0; i <= pairs; i++) {
        const double square = std::pow(std::sin(pi / 2 * i / pairs), 2);
        const double part =
            std::sqrt(std::max(square - first_zero, 0.0) / (1 - first_zero));
        const double omega = 2 * std::asin(std::sin(edge / 2) * part);
        for (int pair = 0; pair < pairs; pair++)
            system(i, pair) = 2 * std::cos((pair + 0.5) * omega);
        system(i, pairs) = i == 0 ? 0 : i % 2 ? 1 : -1;
    }
    return system.partialPivLu().solve(Eigen::VectorXd::Ones(pairs + 1)).head(pairs);
}

//! The midpoint filter's gain, from the later half of its taps.
template <class Iterator>
double midpoint_gain(Iterator first, Iterator last, double omega)
{
    const std::complex<double> step = std::polar(1.0, omega);
    std::complex<double> sum = 0;
    while (last != first)
        sum = sum * step + static_cast<double>(*--last);
    return 2 * (sum * std::polar(1.0, omega / 2)).real();
}

//! Stops at the first ripple over \p too_much.
double ripple_of(const Eigen::VectorXd& half, double edge, double too_much)
{
    const auto points = static_cast<int>(12 * half.size());
    double ripple = 0;
    for (int i = points; i >= 0 && ripple <= too_much; i--) {
        const double omega = frequency_at(i, points, edge);
        ripple = std::max(
            ripple, std::abs(midpoint_gain(half.begin(), half.end(), omega) - 1) / 2);
    }
    return ripple;
}

//! Kaiser's formulas promise a ripple only to within a few dB. A design asks for up
//! to this much more.
constexpr int most_margin_db = 16;

//! Those formulas are for 50 dB and more.
double attenuation_for(double ripple) { return std::max(-to_db(ripple), 50.0); }

//! The taps of one of the two filters, for a transition of this width.
int kaiser_taps(double width, double db)
{
    return 2 * static_cast<int>((db - 7.95) / (2.285 * pi * width / 2) / 4 + 1.5);
}

//! From the centre outwards, at the higher rate. Each of the two filters sums to 1.
std::vector<double> windowed_half(int ntaps, double cutoff, double db)
{
    std::vector<double> half(ntaps);
    double sums[2] = {};
    for (int k = 0; k < ntaps; k++) {
        half[k] = sinc(cutoff * k / 2) * kaiser(0.1102 * (db - 8.7), k / (ntaps - 1.0));
        sums[k % 2] += (k > 0 ? 2 : 1) * half[k];
    }
    for (int k = 0; k < ntaps; k++)
        half[k] /= sums[k % 2];
    return half;
}

//! A window's ripples are largest, and crowd, beside the transition.
double sharp_ripple(const std::vector<double>& half, double edge, double stop)
{
    const auto gain = [&](double frequency) {
        const std::complex<double> step = std::polar(1.0, pi * frequency / 2);
        std::complex<double> sum = 0;
        for (auto tap = half.rbegin(); tap != half.rend(); ++tap)
            sum = sum * step + *tap;
        return sum.real() - half[0] / 2;
    };
    constexpr int points = 64;
    const double ripples = 8.0 / static_cast<double>(half.size()); // the width of four
    double worst = 0;
    for (int i = 0; i <= points; i++) {
        const double away = ripples * std::pow(1.0 * i / points, 2);
        worst = std::max({ worst, std::abs(gain(std::max(edge - away, 0.0)) - 1),
                           std::abs(gain(std::min(stop + away, 2.0))) });
    }
    return 1.02 * worst; // for a peak between the points
}

} // namespace

int octave_filter::most_sharp_taps(double edge, double stop, double ripple)
{
    return kaiser_taps(stop - edge, attenuation_for(ripple) + most_margin_db);
}

octave_filter octave_filter::sharp(double edge, double stop, double ripple)
{
    for (int margin = 0;; margin++) {
        const double db = attenuation_for(ripple) + margin;
        const int ntaps = kaiser_taps(stop - edge, db);
        const std::vector<double> half = windowed_half(ntaps, (edge + stop) / 2, db);
        const double reached = sharp_ripple(half, edge, stop);
        if (reached > ripple && margin < most_margin_db)
            continue;
        octave_filter made{ {}, {}, edge, stop, reached };
        for (int k = 1 - ntaps; k < ntaps; k += 2) {
            made.taps.push_back(static_cast<float>(half[std::abs(k)]));
            made.on_time.push_back(
                k + 1 < ntaps ? static_cast<float>(half[std::abs(k + 1)]) : 0);
        }
        return made;
    }
}

// Each pair of taps divides the error by cot^2(omega / 4).
double octave_filter::half_band_taps(double edge, double ripple)
{
    return std::log(2 * ripple) / std::log(std::tan(pi * edge / 4));
}

octave_filter octave_filter::half_band(double edge, double ripple)
{
    const double omega = pi * edge;
    const double ample = half_band_taps(edge, ripple) / 2;
    for (int pairs = std::max(1, static_cast<int>(0.8 * ample));;
         pairs += 1 + pairs / 64) {
        const Eigen::VectorXd half = levelled_pairs(pairs, omega);
        const double reached = ripple_of(half, omega, ripple);
        if (pairs < ample + 1 && reached > ripple)
            continue;
        std::vector<float> taps(2 * pairs);
        for (int pair = 0; pair < pairs; pair++)
            taps[pairs + pair] = taps[pairs - 1 - pair] = static_cast<float>(half[pair]);
        return { taps, {}, edge, 2 - edge, reached };
    }
}

double nearest_to_passband(double from, double to)
{
    const double next = 4 * std::ceil(from / 4);
    return std::clamp(next - to, 0.0, from - (next - 4));
}

double octave_filter::most_gain(double from, double to) const
{
    const double nearest = nearest_to_passband(from, to);
    if (nearest >= stop - 1e-12) // as rounded
        return ripple;
    if (nearest <= edge || !is_half_band())
        return 1 + ripple;
    // Through the transition, the gain only falls.
    const double midpoint =
        midpoint_gain(taps.begin() + ntaps() / 2, taps.end(), pi * nearest);
    return std::max((1 + midpoint) / 2, ripple);
}

} // namespace gr::fracdelay
