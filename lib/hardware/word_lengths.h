// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "hardware/tone_errors.h"

namespace gr::fracdelay::hardware
{

//! \p spec with its missing word lengths filled in.
//! \throws std::invalid_argument if none meet its error
hardware_spec with_word_lengths(const ideal_filter& ideal, hardware_spec spec);

//! The datapath for a \p spec that has its word lengths.
datapath make_datapath(const ideal_filter& ideal, const hardware_spec& spec);

} // namespace gr::fracdelay::hardware
