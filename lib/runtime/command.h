// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/warner.h"
#include <complex>
#include <cstdint>
#include <optional>
#include <pmt/pmt.h>
#include <variant>
#include <vector>

namespace gr::fracdelay
{

using streaming::warner;

//! A key of a command, and where its value goes.
struct command_field {
    const char* name;
    std::variant<std::optional<double>*, std::optional<bool>*,
                 std::optional<std::vector<std::complex<double>>>*>
        value;
    bool acts_alone = true;
};

/*!
 * \brief Reads a number, text, a pair or a dict. Warns of anything else, and of NaN.
 * \param fields those that the block knows; a bare value sets the first
 * \returns the command's offset, or 0 if it has none; nothing if it is unusable
 */
std::optional<int64_t> read_command(const pmt::pmt_t& message,
                                    std::initializer_list<command_field> fields,
                                    warner& log);

//! The value of a double, a long, a uint64 or text that spells one. Never NaN.
std::optional<double> to_number(const pmt::pmt_t& value);

//! The tag key of this name; null, which no tag has, if the name is empty.
inline pmt::pmt_t optional_key(const std::string& name)
{
    return name.empty() ? pmt::pmt_t() : pmt::mp(name);
}

//! \p count as a uint64 if \p model is one, and otherwise as a long.
inline pmt::pmt_t count_like(const pmt::pmt_t& model, int64_t count)
{
    return model && pmt::is_uint64(model) ? pmt::from_uint64(count)
                                          : pmt::from_long(count);
}

//! A few words on any PMT, for a warning.
std::string describe(const pmt::pmt_t& value);

} // namespace gr::fracdelay
