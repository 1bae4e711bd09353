// SPDX-License-Identifier: GPL-3.0-or-later
#include "channel/antennas.h"

#include "design/require.h"
#include <Eigen/Eigenvalues>
#include <array>
#include <boost/algorithm/string/case_conv.hpp>
#include <map>

namespace gr::fracdelay::kernel
{
namespace
{

//! What a matrix may be off by, so that one may be copied from print.
constexpr double printed_precision = 1e-3;

//! \param outermost the correlation between the first antenna and the last
correlation_matrix standard_matrix(int count, double outermost)
{
    correlation_matrix rows(count);
    for (int i = 0; i < count; i++)
        for (int k = 0; k < count; k++)
            rows[i].emplace_back(
                i == k ? 1 : std::pow(outermost, std::pow((i - k) / (count - 1.0), 2)));
    return rows;
}

std::pair<correlation_matrix, correlation_matrix> standard_pair(const std::string& level,
                                                                int ntx, int nrx)
{
    // At the base station and at the handset, from 3GPP TS 36.101 and TS 38.101-4.
    const std::map<std::string, std::pair<double, double>> levels{
        { "low", { 0, 0 } },
        { "medium", { 0.3, 0.9 } },
        { "medium-a", { 0.3, 0.3874 } },
        { "high", { 0.9, 0.9 } }
    };
    const auto found = levels.find(boost::to_lower_copy(level, std::locale::classic()));
    if (found == levels.end())
        refuse("correlation", fmt::format("'{}'", level),
               "low, medium, medium-a, high, or a pair of matrices");
    return { standard_matrix(ntx, found->second.first),
             standard_matrix(nrx, found->second.second) };
}

void check_entries(const correlation_matrix& rows, size_t count, const std::string& name)
{
    const std::string size = fmt::format("{}, one for each antenna", count);
    if (rows.size() != count)
        refuse("the number of rows in " + name, rows.size(), size);
    for (const auto& row : rows)
        if (row.size() != count)
            refuse("the length of a row in " + name, row.size(), size);
    for (size_t i = 0; i < count; i++) {
        for (size_t k = 0; k < count; k++) {
            const std::complex<double> value = rows[i][k];
            const std::complex<double> wanted = i == k ? 1 : std::conj(rows[k][i]);
            if (!(std::abs(value - wanted) <= printed_precision))
                refuse(fmt::format("element [{}][{}] of {}", i, k, name),
                       fmt::format("{}{:+}j", value.real(), value.imag()),
                       i == k
                           ? "1, as is all the diagonal"
                           : fmt::format("finite, and the conjugate of [{}][{}], as the "
                                         "matrix is Hermitian",
                                         k, i));
        }
    }
}

//! The Hermitian root, which a singular matrix has too.
correlation_matrix root_of(correlation_matrix rows, int count, const std::string& name)
{
    check_entries(rows, count, name);
    Eigen::MatrixXcd matrix(count, count);
    for (int i = 0; i < count * count; i++)
        matrix(i / count, i % count) = rows[i / count][i % count];
    const Eigen::SelfAdjointEigenSolver<Eigen::MatrixXcd> solved(matrix);
    if (const double least = solved.eigenvalues()[0];
        !(least > -count * printed_precision / 2))
        refuse("the least eigenvalue of " + name, fmt::format("{:.3g}", least),
               "0 or more, as a correlation is positive semidefinite");
    const Eigen::MatrixXcd& vectors = solved.eigenvectors();
    for (int i = 0; i < count; i++) {
        double power = 0;
        for (int k = 0; k < count; k++) {
            rows[i][k] = 0;
            for (int n = 0; n < count; n++)
                rows[i][k] += std::sqrt(std::max(solved.eigenvalues()[n], 0.0)) *
                              vectors(i, n) * std::conj(vectors(k, n));
            power += std::norm(rows[i][k]);
        }
        for (std::complex<double>& value : rows[i])
            value /= std::sqrt(power);
    }
    return rows;
}

} // namespace

antennas::antennas(int ntx, int nrx, const antenna_correlation& correlation)
{
    require_range("ntx", ntx, 1, limits::antennas);
    require_range("nrx", nrx, 1, limits::antennas);
    const auto* level = std::get_if<std::string>(&correlation);
    const auto [transmit, receive] =
        level ? standard_pair(*level, ntx, nrx) : std::get<1>(correlation);
    d_transmit = root_of(transmit, ntx, "the transmit correlation");
    d_receive = root_of(receive, nrx, "the receive correlation");
}

void antennas::correlate(std::complex<double>* values) const
{
    std::array<std::array<std::complex<double>, limits::antennas>, limits::antennas> sent;
    for (int r = 0; r < nrx(); r++)
        for (int t = 0; t < ntx(); t++)
            for (int k = 0; k < ntx(); k++)
                sent[r][t] += d_transmit[t][k] * values[r * ntx() + k];
    std::fill_n(values, links(), 0);
    for (int r = 0; r < nrx(); r++)
        for (int t = 0; t < ntx(); t++)
            for (int k = 0; k < nrx(); k++)
                values[r * ntx() + t] += d_receive[r][k] * sent[k][t];
}

} // namespace gr::fracdelay::kernel
