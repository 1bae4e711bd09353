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

pmt::pmt_t lock_state(int channel, bool locked)
{
    return with(about(channel), "locked", pmt::from_bool(locked));
}

auto open_port(block& owner, const char* name)
{
    owner.message_port_register_out(pmt::mp(name));
    return [&owner, port = pmt::mp(name)](const pmt::pmt_t& message) {
        owner.message_port_pub(port, message);
    };
}

} // namespace

std::function<void(bool, std::optional<double>)> open_symbol_status_port(block& owner)
{
    return [send = open_port(owner, "status")](bool locked, std::optional<double> sps) {
        const pmt::pmt_t message = lock_state(0, locked);
        send(sps ? with(message, "sps", pmt::from_double(*sps)) : message);
    };
}

streaming::comparison_listener open_comparison_ports(block& owner)
{
    auto lock_changed = [send = open_port(owner, "status")](int channel, bool locked) {
        send(lock_state(channel, locked));
    };
    const auto estimated = [&owner, send = open_port(owner, "estimate")](
                               int channel, const delay_estimate& found, uint64_t age) {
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
        send(with(message, "start", pmt::from_uint64(now - std::min(age, now))));
    };
    return { estimated, std::move(lock_changed) };
}

std::function<void(const clocks::bridge_controller&)>
open_bridge_status_port(block& owner)
{
    return [send = open_port(owner, "status")](const clocks::bridge_controller& bridge) {
        pmt::pmt_t message =
            with(pmt::make_dict(), "ppm", pmt::from_double(bridge.ppm()));
        message = with(message, "latency", pmt::from_double(bridge.latency()));
        message =
            with(message, "slips", pmt::from_long(static_cast<long>(bridge.slips())));
        send(with(message, "locked", pmt::from_bool(bridge.is_locked())));
    };
}

} // namespace gr::fracdelay
