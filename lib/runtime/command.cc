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

//! From a vector of any kind, a tuple, or one number. Empty if it is none of those.
std::vector<std::complex<double>> to_list(const pmt::pmt_t& value)
{
    const auto all = [](const auto& values) {
        return std::vector<std::complex<double>>(values.begin(), values.end());
    };
    if (!value)
        return {};
    if (pmt::is_f64vector(value))
        return all(pmt::f64vector_elements(value));
    if (pmt::is_f32vector(value))
        return all(pmt::f32vector_elements(value));
    if (pmt::is_c64vector(value))
        return all(pmt::c64vector_elements(value));
    if (pmt::is_c32vector(value))
        return all(pmt::c32vector_elements(value));
    if (pmt::is_s32vector(value))
        return all(pmt::s32vector_elements(value));
    const bool is_tuple = pmt::is_tuple(value);
    const bool is_many = is_tuple || pmt::is_vector(value);
    std::vector<std::complex<double>> list;
    for (size_t i = 0; i < (is_many ? pmt::length(value) : 1); i++) {
        const pmt::pmt_t each = is_tuple  ? pmt::tuple_ref(value, i)
                                : is_many ? pmt::vector_ref(value, i)
                                          : value;
        const auto number = to_number(each);
        if (!number && !(each && pmt::is_complex(each)))
            return {};
        list.push_back(number ? *number : pmt::to_complex(each));
    }
    return list;
}

//! Returns whether \p value suits the key, and warns if not.
bool read_into(command& result, const command_key& key, const pmt::pmt_t& value,
               warner& log)
{
    if (key.field)
        return (result.*key.field = read_field(key, value, log)).has_value();
    if ((result.*key.list = to_list(value)).empty())
        log.warn("ignored a command: {} must be a vector of numbers, but is {}", key.name,
                 describe(value));
    return !(result.*key.list).empty();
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
            if (!read_into(result, key, pmt::cdr(entry), log))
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

    command result;
    const pmt::pmt_t value = pmt::is_pair(message) ? pmt::cdr(message) : message;
    return read_into(result, keys[0], value, log) ? std::optional(result) : std::nullopt;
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
