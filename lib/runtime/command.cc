// SPDX-License-Identifier: GPL-3.0-or-later
#include "runtime/command.h"

#include "engine/trajectory.h"
#include <algorithm>
#include <cmath>
#include <sstream>

namespace gr::fracdelay
{
namespace
{

// strtod follows the locale, which a Qt program sets, and libc++ has no from_chars for
// doubles. So this uses a stream.
std::optional<double> read_text(const std::string& text)
{
    std::istringstream stream(text);
    stream.imbue(std::locale::classic());
    double number = 0;
    if (char more = 0; !(stream >> number) || stream >> more || !std::isfinite(number))
        return {};
    return number;
}

// pmt::is_dict accepts some pairs, and pmt::is_pair accepts dicts, so go by the shape.
bool has_entry(const pmt::pmt_t& list)
{
    return pmt::is_pair(list) && pmt::is_pair(pmt::car(list)) &&
           (pmt::is_pair(pmt::cdr(list)) || pmt::is_null(pmt::cdr(list)));
}

using number_list = std::vector<std::complex<double>>;

number_list uniform_to_list(const pmt::pmt_t& value)
{
    const auto all = [](const auto& values) {
        return number_list(values.begin(), values.end());
    };
    if (pmt::is_u8vector(value))
        return all(pmt::u8vector_elements(value));
    if (pmt::is_s8vector(value))
        return all(pmt::s8vector_elements(value));
    if (pmt::is_u16vector(value))
        return all(pmt::u16vector_elements(value));
    if (pmt::is_s16vector(value))
        return all(pmt::s16vector_elements(value));
    if (pmt::is_u32vector(value))
        return all(pmt::u32vector_elements(value));
    if (pmt::is_s32vector(value))
        return all(pmt::s32vector_elements(value));
    if (pmt::is_u64vector(value))
        return all(pmt::u64vector_elements(value));
    if (pmt::is_s64vector(value))
        return all(pmt::s64vector_elements(value));
    if (pmt::is_f32vector(value))
        return all(pmt::f32vector_elements(value));
    if (pmt::is_f64vector(value))
        return all(pmt::f64vector_elements(value));
    if (pmt::is_c32vector(value))
        return all(pmt::c32vector_elements(value));
    return all(pmt::c64vector_elements(value));
}

//! From a vector of any kind, a tuple, or one number. Empty if it is none of those.
number_list to_list(const pmt::pmt_t& value)
{
    if (!value)
        return {};
    if (pmt::is_uniform_vector(value))
        return uniform_to_list(value);
    const bool is_tuple = pmt::is_tuple(value);
    const bool is_many = is_tuple || pmt::is_vector(value);
    number_list list;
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

// Each returns whether the value suits the field, and warns if not.
bool read(std::optional<double>& field, const char* name, const pmt::pmt_t& value,
          warner& log)
{
    if (!(field = to_number(value)))
        log.warn("ignored a command: {} must be a real number, or text that spells one, "
                 "but is {}",
                 name, describe(value));
    return field.has_value();
}

bool read(std::optional<bool>& field, const char* name, const pmt::pmt_t& value,
          warner& log)
{
    std::optional<double> number;
    if (value && pmt::is_bool(value))
        field = pmt::to_bool(value);
    else if (read(number, name, value, log))
        field = number != 0;
    return field.has_value();
}

bool read(std::optional<number_list>& field, const char* name, const pmt::pmt_t& value,
          warner& log)
{
    const bool is_empty = field.emplace(to_list(value)).empty();
    if (is_empty)
        log.warn("ignored a command: {} must be a vector of numbers, but is {}", name,
                 describe(value));
    return !is_empty;
}

bool read(const command_field& field, const pmt::pmt_t& value, warner& log)
{
    return std::visit([&](auto* place) { return read(*place, field.name, value, log); },
                      field.value);
}

std::optional<int64_t> read_dict(pmt::pmt_t list,
                                 std::initializer_list<command_field> fields, warner& log)
{
    std::optional<double> offset; // exact up to 2^53 items: years of any stream
    bool has_effect = false;
    // A list can be circular, so the loop is bounded.
    for (int i = 0; i < 65536 && has_entry(list); i++, list = pmt::cdr(list)) {
        const pmt::pmt_t entry = pmt::car(list);
        if (!pmt::is_symbol(pmt::car(entry)))
            continue;
        const std::string name = pmt::symbol_to_string(pmt::car(entry));
        if (name == "offset" && !read(offset, "offset", pmt::cdr(entry), log))
            return {};
        for (const command_field& field : fields) {
            if (name != field.name)
                continue;
            if (!read(field, pmt::cdr(entry), log))
                return {};
            has_effect = has_effect || field.acts_alone;
        }
    }
    if (has_effect)
        return std::llround(std::clamp<double>(offset.value_or(0), 0, kernel::forever));
    log.warn("ignored a dict that has no key '{}'", fields.begin()->name);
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

std::optional<int64_t> read_command(const pmt::pmt_t& message,
                                    std::initializer_list<command_field> fields,
                                    warner& log)
{
    if (!message || !has_entry(message)) {
        const bool is_pair = message && pmt::is_pair(message);
        return read(*fields.begin(), is_pair ? pmt::cdr(message) : message, log)
                   ? std::optional<int64_t>(0)
                   : std::nullopt;
    }
    return read_dict(message, fields, log);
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
