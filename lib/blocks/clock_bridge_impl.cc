// SPDX-License-Identifier: GPL-3.0-or-later
#include "blocks/clock_bridge_impl.h"

#include "runtime/driven_block.h"
#include "runtime/sink_watch.h"
#include "runtime/status_messages.h"
#include <chrono>
#include <thread>

namespace gr::fracdelay
{
namespace
{

constexpr int ms_at_rest = 250; // the scheduler's own wait for input

//! Room for all that the controller writes ahead of the sink, since a block that is
//! waiting for output space cannot poll the clocks.
long output_buffer_for(double out_rate)
{
    return std::lround(std::clamp(0.3 * out_rate, 8192.0, 0x1p23));
}

template <class T>
class clock_bridge_impl final
    : public driven_block<clock_bridge<T>, streaming::bridge_processor<T>>
{
public:
    clock_bridge_impl(const streaming::bridge_settings& settings,
                      std::function<double()> now)
        : block(typed_name<T>("clock_bridge"), ports<T>(settings.resampler.nchannels),
                ports<T>(settings.resampler.nchannels)),
          clock_bridge_impl::driven_block(
              { { settings.resampler.nchannels },
                { settings.resampler.nchannels, true, 1 },
                output_buffer_for(settings.resampler.rates.out) },
              settings, [this] { d_is_status_due = true; }),
          d_now(std::move(now)),
          d_tell_status(open_bridge_status_port(*this))
    {
    }

    double ppm() const override { return report(&controller::ppm); }
    double latency() const override { return report(&controller::latency); }
    int64_t slips() const override { return report(&controller::slips); }
    bool locked() const override { return report(&controller::is_locked); }
    int lookahead() const override
    {
        return static_cast<int>(this->ask([](auto& it) { return it.lookahead(); }));
    }

private:
    using controller = clocks::bridge_controller;

    template <class Figure>
    auto report(Figure figure) const
    {
        return this->ask([&](auto& it) { return std::invoke(figure, it.controller()); });
    }

    bool has_output_without_input() override
    {
        bool can_write = false;
        bool is_full = false;
        this->tell([&](streaming::bridge_processor<T>& it) {
            if (!d_watch)
                connect(it);
            const streaming::extent& in = this->d_driver.in();
            // Read the counts before the time, so that they never seem early.
            const int64_t unread = d_watch->unread();
            const auto& progress = d_watch->progress(d_now());
            it.poll(d_now(), in, unread, progress);
            // Nothing wakes a block when a sink takes samples.
            this->set_blkd_input_timer_value(in.end > 0 ? it.ms_until_next_poll()
                                                        : ms_at_rest);
            if (std::exchange(d_is_status_due, false))
                d_tell_status(it.controller());
            can_write = in.end > 0 && it.outputs_for(in) > 0;
            is_full = it.is_full() && in.end > 0;
        });
        // With input waiting, the scheduler would call again at once.
        if (is_full && !can_write)
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
        return can_write;
    }

    //! After unlock(), the clocks are kept if the sources and the sink are unchanged.
    void connect(streaming::bridge_processor<T>& it)
    {
        const long followed =
            d_sinks.empty() ? -1 : d_sinks[it.controller().followed_sink()];
        const std::set<long> sources =
            std::exchange(d_sources, d_watch.emplace(*this).sources());
        d_sinks = d_watch->sinks();
        const auto found = std::find(d_sinks.begin(), d_sinks.end(), followed);
        const bool is_same = sources == d_sources && found != d_sinks.end();
        it.connect(d_watch->neighbours(),
                   is_same ? std::optional<size_t>(found - d_sinks.begin())
                           : std::nullopt);
    }

    void let_go_of_neighbours() override { d_watch.reset(); }

    const std::function<double()> d_now;
    const std::function<void(const controller&)> d_tell_status;
    bool d_is_status_due = false;
    std::optional<sink_watch> d_watch;
    std::set<long> d_sources; // by unique_id(), as of the last watch
    std::vector<long> d_sinks;
};

} // namespace

template <class T>
typename clock_bridge<T>::sptr
make_clock_bridge(const streaming::bridge_settings& settings, std::function<double()> now)
{
    require_range("nchannels", settings.resampler.nchannels, 1, limits::channels);
    settings.resampler.rates.checked();
    return gnuradio::make_block_sptr<clock_bridge_impl<T>>(settings, std::move(now));
}

template <class T>
auto clock_bridge<T>::make(double in_rate, double out_rate, double latency, int nchannels,
                           double bandwidth, double error_db, double stopband) -> sptr
{
    using clock = std::chrono::steady_clock;
    return make_clock_bridge<T>(
        { { { in_rate, out_rate },
            { bandwidth, error_db, stopband },
            {},
            nchannels,
            true },
          latency },
        [start = clock::now()] {
            return std::chrono::duration<double>(clock::now() - start).count();
        });
}

template clock_bridge_ff::sptr make_clock_bridge<float>(const streaming::bridge_settings&,
                                                        std::function<double()>);
template class clock_bridge<float>;
template class clock_bridge<gr_complex>;

} // namespace gr::fracdelay
