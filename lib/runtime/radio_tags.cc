// SPDX-License-Identifier: GPL-3.0-or-later
#include "runtime/radio_tags.h"

#include <utility>

namespace gr::fracdelay
{
namespace
{

std::optional<radio_time> to_radio_time(const pmt::pmt_t& value)
{
    if (!value || !pmt::is_tuple(value) || pmt::length(value) != 2)
        return {};
    const auto seconds = to_number(pmt::tuple_ref(value, 0));
    const auto fraction = to_number(pmt::tuple_ref(value, 1));
    if (!seconds || !fraction || *seconds < 0 || *seconds > 0x1p53 ||
        std::abs(*fraction) > 0x1p53)
        return {};
    return radio_time{ static_cast<uint64_t>(*seconds),
                       *fraction + std::fmod(*seconds, 1) };
}

pmt::pmt_t later(radio_time time, double by)
{
    const double fraction = time.fraction + by;
    // Seconds are unsigned: a time before 0 keeps a negative fraction.
    const auto seconds = static_cast<double>(time.seconds);
    const double carry = std::clamp(std::floor(fraction), -seconds, 0x1p53);
    return pmt::make_tuple(pmt::from_uint64(static_cast<uint64_t>(seconds + carry)),
                           pmt::from_double(fraction - carry));
}

} // namespace

std::optional<radio_time> time_in(const tag_t& tag, warner& log)
{
    const auto time = to_radio_time(tag.value);
    if (!time)
        log.warn("ignored a {} tag: it must be a tuple of seconds and their fraction, "
                 "but is {}",
                 pmt::symbol_to_string(tag.key), describe(tag.value));
    return time;
}

void radio_tags::clear()
{
    begin_stream();
    d_unit = d_assumed;
    d_tagged_hertz = d_former_unit = 0;
    d_announced.reset();
    d_last_time.reset();
}

void radio_tags::begin_stream()
{
    d_coming.clear();
    d_coming_times.clear();
}

//! 0 unless it is a usable rate tag.
double radio_tags::rate_in(const tag_t& tag) const
{
    const double rate = is_rate(tag) ? to_number(tag.value).value_or(0) : 0;
    return std::isnormal(rate) && rate > 0 ? rate : 0;
}

void radio_tags::notice(const tag_t& tag)
{
    if (const double rate = rate_in(tag); rate > 0)
        d_coming.emplace_back(tag.offset, rate);
    else if (tag.key == d_rx_time && to_radio_time(tag.value))
        d_coming_times.push_back(static_cast<int64_t>(tag.offset));
}

bool radio_tags::can_move_times(tag_iterator first, tag_iterator last) const
{
    return d_unit > 0 ||
           std::any_of(first, last, [&](const tag_t& tag) { return rate_in(tag) > 0; }) ||
           std::none_of(first, last, [&](const tag_t& tag) { return is_time(tag); });
}

void radio_tags::take_rates_until(const tag_t& tag, kernel::rates now)
{
    for (; !d_coming.empty() && d_coming[0].first <= tag.offset; d_coming.pop_front()) {
        const double hertz = d_coming[0].second;
        if (std::exchange(d_tagged_hertz, hertz) != hertz)
            d_former_unit = d_unit;
        d_unit = hertz / now.in;
    }
}

//! A radio tags the time again after a gap, across which the last tag does not hold.
bool radio_tags::is_superseded(kernel::position time, kernel::rates now) const
{
    const kernel::position reached = time + kernel::position::from(now.in / now.out / 2);
    return !d_coming_times.empty() && d_coming_times[0] <= reached.whole;
}

bool radio_tags::retime(tag_t& tag, kernel::position time, kernel::rates now)
{
    take_rates_until(tag, now);
    if (tag.key == d_rx_time && to_radio_time(tag.value)) {
        d_last_time = tag;
        while (!d_coming_times.empty() &&
               d_coming_times[0] <= static_cast<int64_t>(tag.offset))
            d_coming_times.pop_front();
        if (is_superseded(time, now))
            return false;
    }
    return move_time(tag, time, now);
}

void radio_tags::rescale(tag_t& tag, kernel::rates now)
{
    take_rates_until(tag, now);
    const auto rate = to_number(tag.value);
    if (!rate)
        return d_log->warn("ignored an {} tag: it must be a number, but is {}",
                           pmt::symbol_to_string(tag.key), describe(tag.value));
    if (tag.key == d_rx_rate)
        d_announced = now;
    if (now.in != now.out)
        tag.value = pmt::from_double(*rate / now.in * now.out);
}

std::optional<tag_t> radio_tags::time_at(kernel::position time, kernel::rates now) const
{
    std::optional<tag_t> tag = d_last_time;
    return tag && !is_superseded(time, now) && move_time(*tag, time, now) ? tag
                                                                          : std::nullopt;
}

bool radio_tags::move_time(tag_t& tag, kernel::position time, kernel::rates now) const
{
    const double samples =
        (time - kernel::position{ static_cast<int64_t>(tag.offset) }).to_double();
    const auto tagged = time_in(tag, *d_log);
    if (!tagged || samples == 0)
        return true;
    if (d_unit > 0) {
        tag.value = later(*tagged, samples / (d_unit * now.in));
    } else if (std::abs(samples) > now.in / now.out - kernel::time_tolerance) {
        d_log->warn("dropped a {} tag, which would be {:.3g} samples off, as the sample "
                    "rate is unknown. That comes from an rx_rate tag, or the bursts' "
                    "samp_rate",
                    pmt::symbol_to_string(tag.key), std::abs(samples));
        return false;
    }
    return true;
}

// A radio's rx_rate tag may come before in_rate is set to match, so that the unit seems
// to have changed. A new in_rate is therefore read in whichever unit (the present one,
// the former one or Hz) brings it nearest to the tagged rate.
std::optional<tag_t> radio_tags::rate_tag_if_changed(kernel::rates now)
{
    if (!d_announced || *d_announced == now)
        return {};
    const double before = d_unit * d_announced->out;
    const auto miss = [&](double unit) {
        return std::abs(std::log(unit * now.in / d_tagged_hertz));
    };
    for (const double unit : { d_former_unit, 1.0 })
        if (now.in != d_announced->in && miss(unit) < miss(d_unit))
            d_unit = unit;
    d_announced = now;
    if (d_unit * now.out == before)
        return {};
    tag_t tag;
    tag.key = d_rx_rate;
    tag.value = pmt::from_double(d_unit * now.out);
    return tag;
}

} // namespace gr::fracdelay
