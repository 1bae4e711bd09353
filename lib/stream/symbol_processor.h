// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "stream/processor.h"
#include "timing/symbol_finder.h"
#include <array>
#include <cstdint>

namespace gr::fracdelay::streaming
{

struct symbol_settings {
    kernel::clock_settings clock;
    int osps;
    interpolator design;
    int64_t longest_packet = 0; //!< the most items whose symbols are counted in advance
};

template <class T>
struct symbol_command {
    std::optional<double> sps{};
    std::optional<double> loop_bw{};
    std::optional<double> damping{};
    std::shared_ptr<typename kernel::symbol_finder<T>::parts> parts{}; //!< once prepared
};

//! Symbols on port 0, and optionally their timing errors on 1 and periods on 2.
template <class T>
class symbol_processor final : public processor<T, symbol_command<T>>
{
public:
    using command = symbol_command<T>;

    symbol_processor(warner& log, const symbol_settings& settings)
        : finder(settings.clock, settings.osps, settings.design, settings.longest_packet),
          d_log(log),
          d_wanted(settings.clock)
    {
    }

    kernel::symbol_finder<T> finder;

    void begin(const extent& in, bool) override
    {
        d_tails = in.tails;
        d_has_input = false;
        finder.begin(d_tails);
    }

    reach reads() const override
    {
        return { finder.cursor(), finder.behind(), finder.ahead(), finder.pace() };
    }

    run make(input<T>& in, const outputs& out, int64_t most) override
    {
        d_has_input = true;
        const auto [count, last] =
            finder.find(in.signals[0], in.ended, std::min(most, longest_run));
        if (count == 0)
            return {};
        kernel::symbol_queue& symbols = finder.symbols();
        const times when = symbols.when();
        finder.evaluate(out.next<T>(0), count, in.signals[0], when);
        if (auto* errors = out.next<float>(1))
            std::copy_n(symbols.errors(), count, errors);
        if (auto* periods = out.next<float>(2))
            std::copy_n(symbols.periods(), count, periods);

        std::copy_n(when.delays, count, d_delays.begin());
        d_last_run = { when.start, when.step, d_delays.data() };
        d_next = when[count];
        symbols.pop(count);
        return { count, last };
    }

    timing timing_of(int) const override
    {
        return { d_last_run, d_next, { 1, 1 / finder.pace() } };
    }

    // A new clock plans FFTs, so it is built here. Commands are obeyed in the order in
    // which they are prepared, so each builds on d_wanted.
    void prepare(command& request) override
    {
        kernel::clock_settings next = d_wanted;
        next.sps = request.sps.value_or(next.sps);
        next.damping = request.damping.value_or(next.damping);
        if (!d_log.allows("sps", next.sps, next.least_sps(), limits::sps) ||
            !d_log.allows("damping", next.damping, limits::least_damping,
                          limits::most_damping))
            return;
        if (request.loop_bw)
            next.loop_bw = request.loop_bw;
        if (next.loop_bw && !d_log.allows("a loop_bw, for this sps, of", *next.loop_bw,
                                          next.narrowest_loop(), next.widest_loop))
            return;
        if (next.sps == d_wanted.sps && next.loop_bw == d_wanted.loop_bw &&
            next.damping == d_wanted.damping)
            return;
        auto parts = finder.parts_for(next);
        if (const std::string excess = finder.excess_latency(*parts); !excess.empty())
            return d_log.warn("ignored a change: at an sps of {}, max_latency (Max "
                              "Latency) would have to be {}",
                              next.sps, excess);
        request.parts = std::move(parts);
        d_wanted = next;
    }

    void obey(const command& request) override
    {
        if (!request.parts)
            return;
        finder.change_to(std::move(*request.parts));
        if (!d_has_input)
            finder.begin(d_tails);
    }

    int64_t count_outputs(const input<T>& in, int64_t,
                          command_queue<command>& pending) override
    {
        const int64_t count = finder.find(in.signals[0], in.ended, forever).count;
        pending.hold_until(pending.now() + count);
        return count;
    }

private:
    static constexpr int64_t longest_run = 1024; // fits in the L1 cache

    warner& d_log;
    kernel::clock_settings d_wanted; // once every command has been obeyed
    std::array<double, longest_run> d_delays{};
    times d_last_run;
    position d_next;
    bool d_tails = false;
    bool d_has_input = false;
};

} // namespace gr::fracdelay::streaming
