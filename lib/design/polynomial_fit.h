// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <functional>
#include <gnuradio/fracdelay/interpolator.h>

namespace gr::fracdelay
{

//! Builds the library's own designs, bypassing the limits on a user's matrix.
struct interpolator_builder {
    //! Writes the taps that a design wants at a fraction, into zeroed memory.
    using taps_function = std::function<void(double fraction, double* taps)>;

    //! The polynomials of \p order that follow \p taps_at, exactly so at 0 and 1. At an
    //! even length, the taps for a fraction must mirror those for 1 - fraction.
    static interpolator fit(int ntaps, int order, const taps_function& taps_at);
};

//! About the worst error that such a fit adds to a tone of \p omega radians a sample.
double fit_error(int order, double omega);

} // namespace gr::fracdelay
