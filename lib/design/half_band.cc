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

//! With equal and alternating errors at those points, which is close to minimax.
Eigen::VectorXd levelled_pairs(int pairs, double edge)
{
    Eigen::MatrixXd system(pairs + 1, pairs + 1);
    for (int i = 0; i <= pairs; i++) {
        for (int pair = 0; pair < pairs; pair++)
            system(i, pair) = 2 * std::cos((pair + 0.5) * frequency_at(i, pairs, edge));
        system(i, pairs) = i % 2 ? 1 : -1;
    }
    return system.partialPivLu().solve(Eigen::VectorXd::Ones(pairs + 1)).head(pairs);
}

bool meets(const Eigen::VectorXd& half, double edge, double error)
{
    const auto points = static_cast<int>(12 * half.size());
    for (int i = points; i >= 0; i--) {
        const std::complex<double> step = std::polar(1.0, frequency_at(i, points, edge));
        std::complex<double> sum = 0;
        for (const double tap : half.reverse())
            sum = sum * step + tap;
        if (std::abs(2 * (sum * std::sqrt(step)).real() - 1) > error)
            return false;
    }
    return true;
}

} // namespace

std::vector<float> midpoint_taps(double bandwidth, double error)
{
    // Each pair of taps divides the error by cot^2(edge / 4).
    const double edge = pi * bandwidth;
    const double ample = std::log(error) / (2 * std::log(std::tan(edge / 4)));
    for (int pairs = std::max(1, static_cast<int>(0.8 * ample));;
         pairs += 1 + pairs / 64) {
        const Eigen::VectorXd half = levelled_pairs(pairs, edge);
        if (pairs < ample + 1 && !meets(half, edge, error))
            continue;
        std::vector<float> taps(2 * pairs);
        for (int pair = 0; pair < pairs; pair++)
            taps[pairs + pair] = taps[pairs - 1 - pair] = static_cast<float>(half[pair]);
        return taps;
    }
}

} // namespace gr::fracdelay
