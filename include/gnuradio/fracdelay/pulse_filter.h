// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <variant>
#include <vector>

namespace gr::fracdelay
{

//! A symbol synchroniser's matched filter: false for none, true for the root raised
//! cosine of its roll-off, or 1 to 2^20 finite taps at the input's rate.
using pulse_filter = std::variant<bool, std::vector<double>>;

} // namespace gr::fracdelay
