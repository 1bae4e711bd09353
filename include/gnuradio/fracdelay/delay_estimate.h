// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <limits>

namespace gr::fracdelay
{

//! x[n] is about gain * exp(j phase) * reference(n - delay). Unless valid, those three
//! are NaN and the coherence is 0.
struct delay_estimate {
    static constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

    double delay = unknown; //!< samples; positive if x is later
    double phase = unknown; //!< radians, -pi to pi; 0 or pi for real signals
    double gain = unknown;  //!< amplitude ratio
    double coherence = 0;   //!< magnitude of the correlation coefficient, 0 to 1
    bool valid = false;
};

} // namespace gr::fracdelay
