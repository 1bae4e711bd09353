// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fracdelay/antenna_correlation.h>

namespace gr::fracdelay::kernel
{

//! The antennas at both ends of a channel. Link r * ntx + t goes from input t to output
//! r.
class antennas
{
public:
    //! \throws std::invalid_argument
    antennas(int ntx, int nrx, const antenna_correlation& correlation);

    int ntx() const { return static_cast<int>(d_transmit.size()); }
    int nrx() const { return static_cast<int>(d_receive.size()); }
    int links() const { return ntx() * nrx(); }

    //! Turns an independent value for each link into correlated ones of the same power.
    void correlate(std::complex<double>* values) const;

private:
    // The square roots of the two correlations.
    correlation_matrix d_transmit;
    correlation_matrix d_receive;
};

} // namespace gr::fracdelay::kernel
