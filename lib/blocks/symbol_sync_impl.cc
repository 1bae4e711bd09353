// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/symbol_sync.h>

#include "design/require.h"
#include "runtime/lock_status.h"
#include "runtime/stream_block.h"
#include "timing/symbol_clock.h"

namespace gr::fracdelay
{
namespace
{

using kernel::clock_settings;
using kernel::position;

constexpr double least_sps = 1.5;
constexpr double widest_loop = 0.2;

//! The feed-forward windows have to fit in memory.
double narrowest_loop(const clock_settings& settings)
{
    return settings.kind == detector::feedforward ? std::max(1e-4, settings.sps / 8e6)
                                                  : 1e-6;
}

clock_settings checked(clock_settings settings)
{
    require_range("sps", settings.sps, least_sps, limits::sps);
    require_range("detector", static_cast<int>(settings.kind), 0,
                  static_cast<int>(detector::max_likelihood));
    require_range("loop_bw", settings.loop_bw, narrowest_loop(settings), widest_loop);
    require_range("damping", settings.damping, 0.1, 10);
    require_range("max_deviation", settings.max_deviation, 0, 0.25);
    require_range("rolloff", settings.rolloff, 0, 1);
    double power = 0;
    for (const std::complex<double> point : settings.constellation)
        power += std::norm(point);
    if (!settings.constellation.empty())
        require_positive("the power of the constellation", power);
    return settings;
}

template <class T>
class symbol_sync_impl final : public stream_block<T, symbol_sync<T>>
{
public:
    symbol_sync_impl(clock_settings settings, int osps, const interpolator& design)
        : block(typed_name<T>("symbol_sync"), ports<T>(),
                io_signature::makev(1, 3, { sizeof(T), sizeof(float), sizeof(float) })),
          d_settings(checked(std::move(settings))),
          d_osps(require_range("osps", osps, 1, 2)),
          d_engine(design),
          d_symbols(osps)
    {
        this->message_port_register_out(lock_status::port());
        if (d_settings.kind == detector::feedforward) // the loops are for low latency
            this->d_link.prefer_buffers_of(16384);
        begin_stream();
    }

    void set_sps(double sps) override
    {
        this->guarded([&] {
            const auto allowed = this->d_log.clamp("sps", sps, least_sps, limits::sps);
            if (!allowed || *allowed == d_settings.sps)
                return;
            const double shorter = std::min(d_settings.sps, *allowed);
            d_settings.sps = *allowed;
            d_settings.loop_bw = std::max(d_settings.loop_bw, narrowest_loop(d_settings));
            restart(shorter / 2);
        });
    }

    void set_loop_bw(double loop_bw) override
    {
        this->guarded([&] {
            const auto allowed = this->d_log.clamp(
                "loop_bw", loop_bw, narrowest_loop(d_settings), widest_loop);
            if (!allowed || *allowed == d_settings.loop_bw)
                return;
            d_settings.loop_bw = *allowed;
            if (!d_clock->retune(*allowed))
                restart(d_settings.sps / 2);
        });
    }

    double sps() const override
    {
        return this->guarded([this] { return d_clock->period(); });
    }
    double loop_bw() const override
    {
        return this->guarded([this] { return d_settings.loop_bw; });
    }
    bool locked() const override
    {
        return this->guarded([this] { return d_status.locked(); });
    }
    int lookahead() const override
    {
        return this->guarded([this] { return static_cast<int>(this->ahead()); });
    }

private:
    int64_t write(int64_t most) override
    {
        if (this->signal().end == 0)
            return 0;
        most = std::min<int64_t>(most, 1024);
        find_symbols(most + 1);
        // The last sample stands for half a sample on either side of it.
        const position end = position{ this->signal().end } - position::from(0.5);
        // One stays queued, so that the stream's last is known as such, for the tags.
        const kernel::times when = d_symbols.when();
        int64_t count = std::min(most, d_symbols.size() - 1);
        if (this->ended())
            count = when.first_reaching(end, count);
        if (count <= 0)
            return 0;

        this->render(d_engine, count, when);
        if (auto* errors = this->template output<float>(1))
            std::copy_n(d_symbols.errors(), count, errors);
        if (auto* periods = this->template output<float>(2))
            std::copy_n(d_symbols.periods(), count, periods);
        if (this->ended() && when.first_reaching(end, count + 1) == count)
            this->flush_tags(count - 1, when[count - 1]);
        d_symbols.pop(count);
        return count;
    }

    void find_symbols(int64_t wanted)
    {
        const kernel::signal_view<T> x = this->signal();
        const auto can_advance = [&] {
            if (!this->ended())
                return d_clock->cursor() + clock_reach() <= x.end;
            const int64_t last = d_symbols.size() - 1;
            return last < 0 || d_symbols.when()[last].whole <= x.end;
        };
        while (d_symbols.size() < wanted && can_advance()) {
            d_clock->advance(d_engine, x, d_symbols);
            // Past the end there is only silence, which is no loss of lock.
            if (d_clock->cursor() < x.end)
                d_status.update(*this, 0, d_clock->locked());
        }
    }

    void begin_stream() override
    {
        d_symbols = kernel::symbol_queue(d_osps);
        d_status.update(*this, 0, false);
        restart(std::max(0.5, d_settings.sps / 8));
    }

    int64_t cursor() const override { return d_symbols.origin().whole; }
    double pace() const override { return d_settings.sps / d_osps; }
    int64_t clock_reach() const { return d_clock->ahead() + d_engine.latency() + 1; }

    //! Starts a new clock, whose first symbol may be \p margin samples early.
    void restart(double margin)
    {
        const position next = d_symbols.restart(margin);
        d_clock =
            d_settings.kind == detector::feedforward
                ? kernel::make_feedforward_clock<T>(d_settings, d_symbols.earliest())
                : kernel::make_loop_clock<T>(d_settings, next);
        // The output trails the clock by a symbol or two, which the line holds as well.
        const int64_t trail = std::llround(4 * d_settings.sps);
        this->set_reach(d_clock->behind() + d_engine.ntaps() + trail,
                        clock_reach() + trail);
        this->set_relative_rate(1 / pace());
    }

    // The stock correlator's tags: where a symbol lies, in samples after the tagged one.
    void notice(const tag_t& tag) override
    {
        std::optional<double> offset;
        std::optional<double> period;
        if (pmt::eq(tag.key, d_time_est)) {
            offset = to_number(tag.value);
        } else if (!pmt::eq(tag.key, d_clock_est)) {
            return;
        } else if (pmt::is_tuple(tag.value) && pmt::length(tag.value) == 2) {
            period = to_number(pmt::tuple_ref(tag.value, 1));
            if (period && std::abs(*period / d_settings.sps - 1) <= 0.5)
                offset = to_number(pmt::tuple_ref(tag.value, 0));
        }
        if (!offset || std::abs(*offset) > 1)
            return this->d_log.warn(
                "ignored a {} tag that is {}: time_est must be from -1 to 1 samples, and "
                "clock_est a tuple of that and a period near {}",
                pmt::symbol_to_string(tag.key), describe(tag.value), d_settings.sps);
        d_clock->seed(position{ static_cast<int64_t>(tag.offset) } +
                          position::from(*offset),
                      period);
    }

    clock_settings d_settings;
    const int d_osps;
    kernel::farrow<T> d_engine;
    std::unique_ptr<kernel::symbol_clock<T>> d_clock;
    kernel::symbol_queue d_symbols;

    lock_status d_status;
    const pmt::pmt_t d_time_est = pmt::mp("time_est");
    const pmt::pmt_t d_clock_est = pmt::mp("clock_est");
};

} // namespace

template <class T>
auto symbol_sync<T>::make(double sps, detector kind, std::optional<double> loop_bw,
                          double damping, double max_deviation, int osps, double rolloff,
                          const std::vector<gr_complex>& constellation,
                          const interpolator& design) -> sptr
{
    const double bandwidth =
        loop_bw.value_or(kind == detector::feedforward ? 0.003 : 0.01);
    return gnuradio::make_block_sptr<symbol_sync_impl<T>>(
        clock_settings{ sps, kind, bandwidth, damping, max_deviation, rolloff,
                        constellation },
        osps, design);
}

template class symbol_sync<float>;
template class symbol_sync<gr_complex>;

} // namespace gr::fracdelay
