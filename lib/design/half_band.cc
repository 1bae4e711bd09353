// SPDX-License-Identifier: GPL-3.0-or-later
#include "design/half_band.h"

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

} // namespace

half_band half_band::shortest(double edge, double ripple)
{
    // Each pair of taps divides the error by cot^2(omega / 4).
    const double omega = pi * edge;
    const double ample = std::log(2 * ripple) / (2 * std::log(std::tan(omega / 4)));
    for (int pairs = std::max(1, static_cast<int>(0.8 * ample));;
         pairs += 1 + pairs / 64) {
        const Eigen::VectorXd half = levelled_pairs(pairs, omega);
        const double reached = ripple_of(half, omega, ripple);
        if (pairs < ample + 1 && reached > ripple)
            continue;
        std::vector<float> taps(2 * pairs);
        for (int pair = 0; pair < pairs; pair++)
            taps[pairs + pair] = taps[pairs - 1 - pair] = static_cast<float>(half[pair]);
        return { taps, edge, reached };
    }
}

double nearest_to_passband(double from, double to)
{
    const double next = 4 * std::ceil(from / 4);
    return std::clamp(next - to, 0.0, from - (next - 4));
}

double half_band::most_gain(double from, double to) const
{
    const double nearest = nearest_to_passband(from, to);
    if (nearest <= edge)
        return 1 + ripple;
    if (nearest >= 2 - edge)
        return ripple;
    // Through the transition, the gain only falls.
    const double midpoint =
        midpoint_gain(taps.begin() + ntaps() / 2, taps.end(), pi * nearest);
    return std::max((1 + midpoint) / 2, ripple);
}

} // namespace gr::fracdelay
