// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "runtime/warner.h"
#include <optional>
#include <pmt/pmt.h>
#include <vector>

namespace gr::fracdelay
{

//! What a message, a tag or a setter asks of a block.
struct command {
    int64_t offset = 0; //!< the output item at which it acts
    std::optional<double> delay{}, ramp{}, rate{}, in_rate{}, out_rate{}, freeze{};
};

struct command_key {
    const char* name;
    std::optional<double> command::*field;
};

/*!
 * \brief Reads a number, text, a pair or a dict. Warns of anything else, and of NaN.
 * \param keys those that the block knows, besides offset; a bare number sets the first
 */
std::optional<command> parse_command(const pmt::pmt_t& message,
                                     const std::vector<command_key>& keys, warner& log);

//! The value of a double, a long, a uint64 or text that spells one. Never NaN.
std::optional<double> to_number(const pmt::pmt_t& value);

//! A few words on any PMT, for a warning.
std::string describe(const pmt::pmt_t& value);

} // namespace gr::fracdelay
