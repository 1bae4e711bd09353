// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <limits>

namespace gr::fracdelay
{

//! A symbol rate that was found in a signal. If valid is false, sps and centre are NaN.
struct sps_estimate {
    static constexpr double unknown = std::numeric_limits<double>::quiet_NaN();

    double sps = unknown;    //!< samples per symbol
    double centre = unknown; //!< of the signal's band, in cycles per sample
    double confidence = 0;   //!< the log likelihood ratio of a symbol clock against none
    bool valid = false;
};

} // namespace gr::fracdelay
