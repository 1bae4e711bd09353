// SPDX-License-Identifier: GPL-3.0-or-later
#include "runtime/radio_tags.h"

#include "runtime/command.h"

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

void radio_tags::clear()
{
    d_tagged_rates.clear();
    d_hertz = d_assumed_hertz;
    d_announced = 0;
}

std::optional<radio_time> radio_tags::read(const tag_t& tag) const
{
    const auto time = to_radio_time(tag.value);
    if (!time)
        d_log.warn("ignored a {} tag: it must be a tuple of seconds and their fraction, "
                   "but is {}",
                   pmt::symbol_to_string(tag.key), describe(tag.value));
    return time;
}

std::optional<radio_time> radio_tags::time_in(const tag_t& tag) const
{
    return tag.key == d_rx_time ? read(tag) : std::nullopt;
}

void radio_tags::notice(const tag_t& tag)
{
    if (tag.key != rx_rate)
        return;
    if (const double rate = to_number(tag.value).value_or(0);
        std::isnormal(rate) && rate > 0)
        d_tagged_rates.emplace_back(tag.offset, rate);
}

void radio_tags::retag(tag_t& tag, kernel::position time, kernel::rates now,
                       bool transmit)
{
    for (; !d_tagged_rates.empty() && d_tagged_rates[0].first <= tag.offset;
         d_tagged_rates.pop_front())
        d_hertz = d_tagged_rates[0].second / now.in;

    if (tag.key == d_rx_time || (transmit && tag.key == d_tx_time)) {
        const double samples =
            (time - kernel::position{ static_cast<int64_t>(tag.offset) }).to_double();
        const auto tagged = read(tag);
        if (!tagged || samples == 0)
            return;
        if (d_hertz == 0)
            return d_log.warn(
                "left a {} tag {:.3g} samples off, as the sample rate is "
                "unknown: it comes from an rx_rate tag, or the bursts' samp_rate",
                pmt::symbol_to_string(tag.key), std::abs(samples));
        tag.value = later(*tagged, samples / (d_hertz * now.in));
    } else if (tag.key == rx_rate) {
        const auto rate = to_number(tag.value);
        if (!rate)
            return d_log.warn("ignored an rx_rate tag: it must be a number, but is {}",
                              describe(tag.value));
        d_announced = now.out;
        tag.value = pmt::from_double(*rate / now.in * now.out);
    }
}

pmt::pmt_t radio_tags::news(kernel::rates now)
{
    if (d_announced == 0 || d_announced == now.out)
        return {};
    d_announced = now.out;
    return pmt::from_double(d_hertz * now.out);
}

} // namespace gr::fracdelay
