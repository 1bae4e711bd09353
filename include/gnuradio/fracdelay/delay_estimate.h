// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fracdelay/api.h>
#include <limits>

namespace gr::fracdelay
{

/*!
 * \brief How a signal differs from a reference. With m = n - centre, x[n] is about
 * gain * exp(j (phase + 2 pi freq m)) * reference(n - delay - drift * m).
 *
 * If valid is false, the six fields in that formula are NaN, and coherence is 0.
 */
struct delay_estimate {
    static constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

    double delay = unknown; //!< samples; positive if x is later
    double phase = unknown; //!< radians, -pi to pi; 0 or pi for real signals
    double gain = unknown;  //!< amplitude ratio
    double coherence = 0;   //!< magnitude of the correlation coefficient, 0 to 1
    bool valid = false;
    double freq = unknown;   //!< cycles per sample; 0 for real signals
    double drift = unknown;  //!< samples per sample
    double centre = unknown; //!< the index into x at which delay and phase hold

    //! If the estimate is invalid only because the frequency offset exceeds max_freq:
    //! that offset, in cycles per sample. Otherwise NaN.
    double excess_freq = unknown;

    //! A calibration from saved values, which hold at x[0].
    //! \throws std::invalid_argument
    FRACDELAY_API static delay_estimate known(double delay, double phase = 0,
                                              double gain = 1, double freq = 0,
                                              double drift = 0);
};

} // namespace gr::fracdelay
