// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/maths.h"
#include <gnuradio/fracdelay/delay_estimate.h>

namespace gr::fracdelay::kernel
{

/*!
 * \brief Where a signal x has each sample of a reference, and at what phase.
 *
 * x(n + lag_at(n)) is about exp(2 pi j cycles_at(n)) * reference[n]. This is a
 * delay_estimate in the reference's time base, which the corrections use.
 */
struct warp {
    double centre = 0;
    double lag = 0;
    double slope = 0; //!< of the lag
    double cycles = 0;
    double rate = 0; //!< cycles per sample

    double lag_at(double n) const { return lag + slope * (n - centre); }
    double cycles_at(double n) const { return cycles + rate * (n - centre); }

    //! The same warp, with its centre moved to \p n.
    warp about(double n) const { return { n, lag_at(n), slope, cycles_at(n), rate }; }

    static warp of(const delay_estimate& e)
    {
        return { e.centre - e.delay, e.delay, e.drift / (1 - e.drift), e.phase / (2 * pi),
                 e.freq / (1 - e.drift) };
    }

    delay_estimate estimate(double gain, double coherence) const
    {
        return { lag,
                 2 * pi * std::remainder(cycles, 1),
                 gain,
                 coherence,
                 true,
                 rate / (1 + slope),
                 slope / (1 + slope),
                 centre + lag };
    }
};

} // namespace gr::fracdelay::kernel
