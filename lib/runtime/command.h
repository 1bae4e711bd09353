// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/trajectory.h"
#include "runtime/warner.h"
#include <complex>
#include <cstdint>
#include <gnuradio/fracdelay/limits.h>
#include <optional>
#include <pmt/pmt.h>
#include <vector>

namespace gr::fracdelay
{

//! What a message, a tag or a setter asks of a block.
struct command {
    int64_t offset = 0; //!< the output item at which it acts
    std::optional<double> delay{}, ramp{}, rate{}, in_rate{}, out_rate{}, freeze{}, sps{},
        loop_bw{}, doppler{};
    std::vector<std::complex<double>> delays{}, gains{}; //!< one for each path
};

struct command_key {
    const char* name;
    std::optional<double> command::*field;
    std::vector<std::complex<double>> command::*list = nullptr; //!< in place of a field
};

/*!
 * \brief Reads a number, text, a pair or a dict. Warns of anything else, and of NaN.
 * \param keys those that the block knows, besides offset; a bare number sets the first
 */
std::optional<command> parse_command(const pmt::pmt_t& message,
                                     const std::vector<command_key>& keys, warner& log);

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

//! Commands that wait for their item. Those for the same item keep their order.
class command_queue
{
public:
    //! \param now the next output item; a command that is due is never turned away
    void push(const command& wish, int64_t now, warner& log)
    {
        const int64_t item = std::max({ wish.offset, now, d_held_until });
        if (item > now && d_pending.size() >= limits::pending_commands)
            return log.warn("ignored a command for item {}: at most {} can be pending",
                            item, limits::pending_commands);
        d_pending.emplace_hint(d_pending.end(), item, wish);
    }

    //! Hands \p obey the commands due at item \p now; returns the items until the next.
    template <class Function>
    int64_t run_due(int64_t now, Function obey)
    {
        for (auto next = d_pending.begin(); next != d_pending.end();
             next = d_pending.erase(next)) {
            if (next->first > now)
                return next->first - now;
            obey(next->second);
        }
        return kernel::forever;
    }

    /*!
     * \brief Plays the pending commands through from \p item on, without taking them.
     * \param run takes a count of items, and returns how many of them it got through
     * \returns the items until it stopped short
     */
    template <class Run, class Obey>
    int64_t rehearse(int64_t item, Run run, Obey obey) const
    {
        int64_t total = 0;
        for (const auto& [due, wish] : d_pending) {
            total += run(due - item - total);
            if (item + total < due)
                return total;
            obey(wish);
        }
        return total + run(kernel::forever);
    }

    //! Makes the commands still to come wait for \p item at least.
    void hold_until(int64_t item) { d_held_until = std::max(d_held_until, item); }

    void clear() { *this = {}; }

private:
    std::multimap<int64_t, command> d_pending;
    int64_t d_held_until = 0;
};

} // namespace gr::fracdelay
