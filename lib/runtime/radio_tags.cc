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
    d_coming.clear();
    d_unit = d_assumed;
    d_tagged_hertz = d_former_unit = 0;
    d_announced.reset();
    d_last_time.reset();
}

void radio_tags::notice(const tag_t& tag)
{
    if (tag.key != d_rx_rate && tag.key != d_sample_rate)
        return;
    if (const double rate = to_number(tag.value).value_or(0);
        std::isnormal(rate) && rate > 0)
        d_coming.emplace_back(tag.offset, rate);
}

void radio_tags::retag(tag_t& tag, kernel::position time, kernel::rates now,
                       bool transmit)
{
    for (; !d_coming.empty() && d_coming[0].first <= tag.offset; d_coming.pop_front()) {
        const double hertz = d_coming[0].second;
        if (std::exchange(d_tagged_hertz, hertz) != hertz)
            d_former_unit = d_unit.hertz;
        d_unit = { hertz / now.in };
    }

    if (tag.key == d_rx_time)
        d_last_time = tag;
    if (tag.key == d_rx_time || (transmit && tag.key == d_tx_time)) {
        retime(tag, time, now.in);
    } else if (tag.key == d_rx_rate || tag.key == d_sample_rate) {
        const auto rate = to_number(tag.value);
        if (!rate)
            return d_log->warn("ignored an {} tag: it must be a number, but is {}",
                               pmt::symbol_to_string(tag.key), describe(tag.value));
        if (tag.key == d_rx_rate)
            d_announced = now;
        if (tag.key == d_rx_rate || now.in != now.out)
            tag.value = pmt::from_double(*rate / now.in * now.out);
    }
}

std::optional<tag_t> radio_tags::time_at(kernel::position time, kernel::rates now) const
{
    std::optional<tag_t> tag = d_last_time;
    if (tag)
        retime(*tag, time, now.in);
    return tag;
}

void radio_tags::retime(tag_t& tag, kernel::position time, double in_rate) const
{
    const double samples =
        (time - kernel::position{ static_cast<int64_t>(tag.offset) }).to_double();
    const auto tagged = time_in(tag, *d_log);
    if (!tagged || samples == 0)
        return;
    if (d_unit.hertz == 0 || (d_unit.is_doubtful && tag.key == d_tx_time))
        return d_log->warn(
            "left a {} tag {:.3g} samples off, as the sample rate is "
            "unknown: it comes from an rx_rate tag, or the bursts' samp_rate",
            pmt::symbol_to_string(tag.key), std::abs(samples));
    tag.value = later(*tagged, samples / (d_unit.hertz * in_rate));
}

// A radio's rx_rate tag may come before in_rate is set to match, so that the unit seems
// to have changed. A new in_rate is therefore read in whichever unit (the present one,
// the former one or Hz) brings it nearest to the tagged rate.
std::optional<tag_t> radio_tags::rate_tag_if_changed(kernel::rates now)
{
    if (!d_announced || *d_announced == now)
        return {};
    const double before = d_unit.hertz * d_announced->out;
    const auto miss = [&](double unit) {
        return std::abs(std::log(unit * now.in / d_tagged_hertz));
    };
    for (const double unit : { d_former_unit, 1.0 })
        if (now.in != d_announced->in && miss(unit) < miss(d_unit.hertz))
            d_unit.hertz = unit;
    d_announced = now;
    if (d_unit.hertz * now.out == before)
        return {};
    tag_t tag;
    tag.key = d_rx_rate;
    tag.value = pmt::from_double(d_unit.hertz * now.out);
    return tag;
}

} // namespace gr::fracdelay
