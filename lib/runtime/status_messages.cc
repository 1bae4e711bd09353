// SPDX-License-Identifier: GPL-3.0-or-later
#include "runtime/status_messages.h"

namespace gr::fracdelay
{
namespace
{

pmt::pmt_t with(const pmt::pmt_t& dict, const char* key, const pmt::pmt_t& value)
{
    return pmt::dict_add(dict, pmt::mp(key), value);
}

pmt::pmt_t about(int channel)
{
    return with(pmt::make_dict(), "channel", pmt::from_long(channel));
}

} // namespace

std::function<void(int, bool)> open_status_port(block& owner)
{
    const pmt::pmt_t port = pmt::mp("status");
    owner.message_port_register_out(port);
    return [&owner, port](int channel, bool locked) {
        owner.message_port_pub(port,
                               with(about(channel), "locked", pmt::from_bool(locked)));
    };
}

streaming::comparison_listener open_comparison_ports(block& owner)
{
    auto lock_changed = open_status_port(owner);
    const pmt::pmt_t port = pmt::mp("estimate");
    owner.message_port_register_out(port);
    const auto estimated = [&owner, port](int channel, const delay_estimate& found,
                                          uint64_t age) {
        pmt::pmt_t message = about(channel);
        for (const auto& [key, value] : { std::pair{ "delay", found.delay },
                                          { "phase", found.phase },
                                          { "gain", found.gain },
                                          { "coherence", found.coherence },
                                          { "freq", found.freq },
                                          { "drift", found.drift },
                                          { "centre", found.centre } })
            message = with(message, key, pmt::from_double(value));
        const uint64_t now = owner.nitems_read(0);
        owner.message_port_pub(
            port, with(message, "start", pmt::from_uint64(now - std::min(age, now))));
    };
    return { estimated, std::move(lock_changed) };
}

std::function<void(const clocks::bridge_controller&)>
open_bridge_status_port(block& owner)
{
    const pmt::pmt_t port = pmt::mp("status");
    owner.message_port_register_out(port);
    return [&owner, port](const clocks::bridge_controller& bridge) {
        pmt::pmt_t message =
            with(pmt::make_dict(), "ppm", pmt::from_double(bridge.ppm()));
        message = with(message, "latency", pmt::from_double(bridge.latency()));
        message =
            with(message, "slips", pmt::from_long(static_cast<long>(bridge.slips())));
        owner.message_port_pub(
            port, with(message, "locked", pmt::from_bool(bridge.is_locked())));
    };
}

} // namespace gr::fracdelay
