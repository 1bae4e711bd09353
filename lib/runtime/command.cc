// SPDX-License-Identifier: GPL-3.0-or-later
#include "runtime/command.h"

#include <algorithm>
#include <cmath>
#include <sstream>

namespace gr::fracdelay
{
namespace
{

// Not strtod, which follows the locale that a Qt program sets, nor from_chars, which
// libc++ lacks for doubles.
std::optional<double> read_text(const std::string& text)
{
    std::istringstream stream(text);
    stream.imbue(std::locale::classic());
    double number = 0;
    if (char more = 0; !(stream >> number) || stream >> more || !std::isfinite(number))
        return {};
    return number;
}

// pmt::is_dict and pmt::is_pair each accept some of the other, so go by the shape.
bool has_entry(const pmt::pmt_t& list)
{
    return pmt::is_pair(list) && pmt::is_pair(pmt::car(list)) &&
           (pmt::is_pair(pmt::cdr(list)) || pmt::is_null(pmt::cdr(list)));
}

std::optional<double> read_field(const command_key& key, const pmt::pmt_t& value,
                                 warner& log)
{
    if (key.field == &command::freeze && pmt::is_bool(value))
        return pmt::to_bool(value);
    const auto number = to_number(value);
    if (!number)
        log.warn("ignored a command: {} must be a real number, or text that spells one, "
                 "but is {}",
                 key.name, describe(value));
    return number;
}

std::optional<int64_t> read_offset(const pmt::pmt_t& value, warner& log)
{
    // A double holds every offset up to 2^53 exactly: years of any stream.
    const auto number = read_field({ "offset", nullptr }, value, log);
    if (!number)
        return {};
    return std::llround(std::clamp<double>(*number, 0, kernel::forever));
}

std::optional<command> parse_dict(pmt::pmt_t list, const std::vector<command_key>& keys,
                                  warner& log)
{
    command result;
    bool has_effect = false;
    // A list can be made circular, so the walk has an end.
    for (int i = 0; i < 65536 && has_entry(list); i++, list = pmt::cdr(list)) {
        const pmt::pmt_t entry = pmt::car(list);
        if (!pmt::is_symbol(pmt::car(entry)))
            continue;
        const std::string name = pmt::symbol_to_string(pmt::car(entry));
        if (name == "offset") {
            const auto offset = read_offset(pmt::cdr(entry), log);
            if (!offset)
                return {};
            result.offset = *offset;
        }
        for (const command_key& key : keys) {
            if (name != key.name)
                continue;
            result.*key.field = read_field(key, pmt::cdr(entry), log);
            if (!(result.*key.field))
                return {};
            has_effect = has_effect || key.field != &command::ramp;
        }
    }
    if (has_effect)
        return result;
    log.warn("ignored a dict that has no key '{}'", keys.begin()->name);
    return {};
}

} // namespace

std::optional<double> to_number(const pmt::pmt_t& value)
{
    if (!value)
        return {};
    if (pmt::is_uint64(value))
        return static_cast<double>(pmt::to_uint64(value));
    if ((pmt::is_real(value) || pmt::is_integer(value)) &&
        !std::isnan(pmt::to_double(value)))
        return pmt::to_double(value);
    if (pmt::is_symbol(value))
        return read_text(pmt::symbol_to_string(value));
    return {};
}

std::optional<command> parse_command(const pmt::pmt_t& message,
                                     const std::vector<command_key>& keys, warner& log)
{
    if (has_entry(message))
        return parse_dict(message, keys, log);

    const command_key& key = *keys.begin();
    command result;
    result.*key.field =
        read_field(key, pmt::is_pair(message) ? pmt::cdr(message) : message, log);
    return result.*key.field ? std::optional(result) : std::nullopt;
}

std::string describe(const pmt::pmt_t& value)
{
    if (!value)
        return "nothing";
    if (pmt::is_null(value))
        return "nil";
    if (pmt::is_symbol(value))
        return fmt::format("the text '{}'", pmt::symbol_to_string(value).substr(0, 40));
    if (pmt::is_number(value) || pmt::is_bool(value))
        return pmt::write_string(value);
    // Containers may be huge or circular, so they are only named.
    if (pmt::is_pair(value))
        return "a pair or a dict";
    if (pmt::is_tuple(value))
        return "a tuple";
    return pmt::is_vector(value) || pmt::is_uniform_vector(value) ? "a vector"
                                                                  : "an object";
}

} // namespace gr::fracdelay
