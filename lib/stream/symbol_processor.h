// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/require.h"
#include "stream/processor.h"
#include "timing/rate_follower.h"
#include <array>
#include <cstdint>

namespace gr::fracdelay::streaming
{

struct symbol_settings {
    std::optional<double> sps; //!< takes the place of the clock's; none to search for it
    kernel::clock_settings clock;
    int osps;
    interpolator design;
    int64_t longest_packet = 0; //!< the most items whose symbols are counted in advance
    bool has_bursts = false;
};

template <class T>
struct symbol_command {
    std::optional<double> sps{};
    std::optional<double> loop_bw{};
    std::optional<double> damping{};
    bool searches = false;                                             //!< for the rate
    std::shared_ptr<typename kernel::symbol_finder<T>::parts> parts{}; //!< once prepared
};

//! Symbols on port 0, and optionally their timing errors on 1, periods on 2, and a byte
//! on 3 that says whether each is locked.
template <class T>
class symbol_processor final : public processor<T, symbol_command<T>>
{
public:
    using command = symbol_command<T>;

    symbol_processor(warner& log, const symbol_settings& settings)
        : follower({ clock_of(settings), settings.osps, settings.design,
                     settings.longest_packet }),
          d_log(log),
          d_wanted(clock_of(settings)),
          d_bars_search(what_bars_search(settings))
    {
        if (!settings.sps && !d_bars_search.empty())
            refuse("sps", "None", fmt::format("given with {}", d_bars_search));
        if (d_wanted.needs_search() && !d_bars_search.empty())
            refuse("max_deviation", d_wanted.max_deviation,
                   fmt::format("at most {} with {}", d_wanted.widest_deviation,
                               d_bars_search));
        follower.expect(settings.sps);
        follower.on_miss = [&log](const sps_estimate& found) {
            if (std::abs(found.centre * found.sps) > far_carrier)
                log.warn(
                    "could not lock at {:.4g} samples per symbol, on a signal centred "
                    "at {:.4g} cycles per sample: mix it down to 0 first",
                    found.sps, found.centre);
        };
    }

    kernel::rate_follower<T> follower;

    void begin(const extent& in, bool) override
    {
        d_tails = in.tails;
        d_has_input = false;
        follower.begin(d_tails);
    }

    reach reads() const override
    {
        return { follower.cursor(), follower.behind(), follower.ahead(),
                 follower.finder().pace() };
    }

    run make(input<T>& in, const outputs& out, int64_t most) override
    {
        d_has_input = true;
        const auto [count, last] =
            follower.find(in.signals[0], in.ended, std::min(most, longest_run));
        if (count == 0)
            return { 0, last };
        kernel::symbol_finder<T>& finder = follower.finder();
        kernel::symbol_queue& symbols = finder.symbols();
        const times when = symbols.when();
        finder.evaluate(out.next<T>(0), count, in.signals[0], when);
        if (auto* errors = out.next<float>(1))
            std::copy_n(symbols.errors(), count, errors);
        if (auto* periods = out.next<float>(2))
            std::copy_n(symbols.periods(), count, periods);
        if (auto* locks = out.next<uint8_t>(3))
            std::copy_n(symbols.locks(), count, locks);

        d_has_jumped = follower.has_skipped();
        std::copy_n(when.delays, count, d_delays.begin());
        d_last_run = { when.start, when.step, d_delays.data() };
        d_next = when[count];
        symbols.pop(count);
        return { count, last };
    }

    timing timing_of(int) const override
    {
        return {
            d_last_run, d_next, { 1, 1 / follower.finder().pace() }, 0, d_has_jumped
        };
    }

    // A new clock plans FFTs, so it is built here. Commands are obeyed in the order in
    // which they are prepared, so each builds on d_wanted.
    void prepare(command& request) override
    {
        if (request.searches && !d_bars_search.empty()) {
            request.searches = false;
            return d_log.warn("ignored an sps of None, which cannot go with {}",
                              d_bars_search);
        }
        const kernel::symbol_finder<T>& finder = follower.finder();
        if (!follower.given_sps() || d_wanted.needs_search()) {
            d_wanted.sps = finder.settings().sps; // as last found
            if (request.sps == follower.given_sps())
                request.sps.reset();
        }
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
            next.damping == d_wanted.damping && !(request.sps && !follower.given_sps()))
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
        if (request.parts) {
            follower.finder().change_to(std::move(*request.parts));
            follower.expect(request.sps ? request.sps : follower.given_sps());
        } else if (request.searches && follower.given_sps()) {
            follower.expect(std::nullopt);
        } else {
            return;
        }
        if (!d_has_input)
            follower.begin(d_tails);
    }

    int64_t count_outputs(const input<T>& in, int64_t,
                          command_queue<command>& pending) override
    {
        const int64_t count = follower.find(in.signals[0], in.ended, forever).count;
        pending.hold_until(pending.now() + count);
        return count;
    }

private:
    static constexpr int64_t longest_run = 1024; // fits in the L1 cache

    //! In symbol rates. A real signal's own lobes and harmonics lie within one.
    static constexpr double far_carrier = kernel::is_complex<T> ? 0.25 : 1;

    static kernel::clock_settings clock_of(const symbol_settings& settings)
    {
        kernel::clock_settings clock = settings.clock;
        clock.sps = settings.sps.value_or(kernel::rate_follower<T>::slowest_sps);
        return clock;
    }

    static std::string_view what_bars_search(const symbol_settings& settings)
    {
        if (settings.has_bursts)
            return "bursts, as a search for the rate may hold one back";
        if (settings.clock.max_latency)
            return "max_latency, as a search for the rate takes longer";
        if (settings.clock.kind == detector::oqpsk)
            return "the oqpsk detector, as a search cannot find its rate";
        return {};
    }

    warner& d_log;
    kernel::clock_settings d_wanted; // once every command has been obeyed
    const std::string_view d_bars_search;
    std::array<double, longest_run> d_delays{};
    times d_last_run;
    position d_next;
    bool d_tails = false;
    bool d_has_input = false;
    bool d_has_jumped = false;
};

} // namespace gr::fracdelay::streaming
