// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "timing/edge_matcher.h"
#include <cstdint>
#include <gnuradio/fracdelay/sps_estimate.h>

namespace gr::fracdelay::kernel
{

struct rate_verdict : sps_estimate {
    int64_t since = 0; //!< the middle of the first frame that showed it
    int64_t until = 0; //!< about the last sample that did
};

//! The symbol rate that explains the lines seen in \p span samples, if one does.
//! \param about an sps that picks one of several signals, in place of the clearest
rate_verdict judge_rate(std::vector<sighting> seen, int64_t span, bool is_real,
                        std::optional<double> about);

} // namespace gr::fracdelay::kernel
