// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/interpolator.h>

#include "design/maths.h"
#include "design/require.h"
#include <algorithm>
#include <complex>

namespace gr::fracdelay
{

interpolator::interpolator(int order, std::vector<double> values)
    : d_order(order), d_values(std::make_shared<std::vector<double>>(std::move(values)))
{
}

interpolator::interpolator(const matrix& coefficients)
{
    require_range("the matrix's number of rows (ntaps)", coefficients.size(), 1,
                  limits::interpolator_taps);
    const size_t columns =
        require_range("the matrix's number of columns (order + 1)",
                      coefficients[0].size(), 1, limits::interpolator_order + 1);
    std::vector<double> values;
    for (size_t tap = 0; tap < coefficients.size(); tap++) {
        const auto& row = coefficients[tap];
        if (row.size() != columns)
            refuse(fmt::format("the length of matrix row {}", tap), row.size(),
                   fmt::format("{}, like row 0", columns));
        for (size_t column = columns; column-- > 0;)
            values.push_back(require_range(fmt::format("matrix[{}][{}]", tap, column),
                                           row[column], -1e30, 1e30));
    }
    *this = interpolator(static_cast<int>(columns) - 1, std::move(values));
}

interpolator interpolator::lagrange(int order)
{
    require_range("order", order, 1, limits::interpolator_order);
    const int latency = order / 2;
    std::vector<double> values;
    for (int tap = 0; tap <= order; tap++) {
        // The product of (latency + fraction - other) / (tap - other). Numerator and
        // denominator are integers that a double holds exactly, so they are divided last.
        std::vector<double> product(order + 1);
        product[0] = 1;
        double divisor = 1;
        for (int other = 0; other <= order; other++) {
            if (other == tap)
                continue;
            for (int power = order; power >= 0; power--)
                product[power] =
                    product[power] * (latency - other) + (power ? product[power - 1] : 0);
            divisor *= tap - other;
        }
        for (const double term : product)
            values.push_back(term == 0 ? 0 : term / divisor);
    }
    return { order, std::move(values) };
}

interpolator interpolator::parabolic(double alpha)
{
    require_range("alpha", alpha, 0, 1);
    return interpolator({ { alpha, -alpha, 0 },
                          { -alpha, alpha - 1, 1 },
                          { -alpha, alpha + 1, 0 },
                          { alpha, -alpha, 0 } });
}

interpolator::matrix interpolator::coefficients() const
{
    matrix rows(ntaps());
    for (int tap = 0; tap < ntaps(); tap++)
        for (int power = d_order; power >= 0; power--)
            rows[tap].push_back(coefficient(tap, power));
    return rows;
}

std::vector<double> interpolator::taps(double fraction) const
{
    require_range("fraction", fraction, 0, 1);
    std::vector<double> result(ntaps());
    for (int tap = 0; tap < ntaps(); tap++)
        for (int power = d_order; power >= 0; power--)
            result[tap] = result[tap] * fraction + coefficient(tap, power);
    return result;
}

double interpolator::error_db(double bandwidth) const
{
    require_bandwidth(bandwidth, 1);
    // Ripples crowd towards the band edge and the ends of the fraction; so do the grids.
    const int length = ntaps();
    const int frequencies = 128 + 12 * length;
    std::vector<double> fractions(129);
    for (size_t i = 0; i < fractions.size(); i++)
        fractions[i] = hann(static_cast<double>(i) / 128);

    double worst = 1e-32; // squared; keeps the result finite
    std::vector<std::complex<double>> branches(d_order + 1);
    for (int i = 0; i <= frequencies; i++) {
        const double omega = pi * bandwidth * std::sin(pi / 2 * i / frequencies);
        const std::complex<double> turn = std::polar(1.0, -omega);
        std::complex<double> phasor = std::polar(1.0, omega * latency());
        std::fill(branches.begin(), branches.end(), 0);
        for (int tap = 0; tap < length; tap++, phasor *= turn)
            for (int power = 0; power <= d_order; power++)
                branches[power] += coefficient(tap, power) * phasor;

        for (const double fraction : fractions) {
            std::complex<double> response = 0;
            for (int power = d_order; power >= 0; power--)
                response = response * fraction + branches[power];
            worst =
                std::max(worst, std::norm(response - std::polar(1.0, -omega * fraction)));
        }
    }
    return to_db(std::sqrt(worst));
}

int interpolator::multiplies() const
{
    int count = d_order;
    std::vector<double> branch(ntaps());
    for (int power = 0; power <= d_order; power++) {
        for (int tap = 0; tap < ntaps(); tap++)
            branch[tap] = coefficient(tap, power);
        count += count_multiplies(branch);
    }
    return count;
}

bool interpolator::operator==(const interpolator& other) const
{
    return d_values == other.d_values ||
           (d_order == other.d_order && *d_values == *other.d_values);
}

} // namespace gr::fracdelay
