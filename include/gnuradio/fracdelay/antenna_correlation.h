// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <string>
#include <utility>
#include <variant>
#include <vector>

namespace gr::fracdelay
{

//! Rows of a Hermitian, positive semidefinite matrix that has ones on its diagonal.
using correlation_matrix = std::vector<std::vector<std::complex<double>>>;

//! How alike the links of a fading channel are: a downlink level of 3GPP's, which is
//! "low", "medium", "medium-a" or "high"; or the matrices of the transmitter and the
//! receiver.
using antenna_correlation =
    std::variant<std::string, std::pair<correlation_matrix, correlation_matrix>>;

} // namespace gr::fracdelay
