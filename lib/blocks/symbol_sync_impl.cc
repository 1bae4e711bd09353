// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/symbol_sync.h>

#include "runtime/lock_status.h"
#include "runtime/stream_block.h"
#include "timing/symbol_finder.h"

namespace gr::fracdelay
{
namespace
{

using kernel::clock_settings;
using kernel::position;

//! The longest packet whose symbols are counted before the first goes out.
constexpr int64_t longest_packet = 1 << 20;

template <class T>
class symbol_sync_impl final : public stream_block<T, symbol_sync<T>>
{
public:
    symbol_sync_impl(const clock_settings& settings, int osps, const interpolator& design,
                     const std::optional<bursts>& marks)
        : block(typed_name<T>("symbol_sync"), ports<T>(),
                io_signature::makev(1, 3, { sizeof(T), sizeof(float), sizeof(float) })),
          d_finder(settings, osps, design,
                   marks && !marks->length_key.empty() ? longest_packet : 0)
    {
        this->message_port_register_out(lock_status::port());
        if (!kernel::is_loop(settings.kind)) // the loops are for low latency
            this->d_link.prefer_buffers_of(16384);
        this->take_bursts(marks, longest_packet);
        this->d_radio.assume(marks ? marks->samp_rate : 0);
        d_finder.on_lock([this](bool locked) { d_status.update(*this, 0, locked); });
        fit_to_finder();
    }

    void set_sps(double sps) override { this->set(&command::sps, sps); }
    void set_loop_bw(double loop_bw) override { this->set(&command::loop_bw, loop_bw); }

    double sps() const override
    {
        return this->guarded([this] { return d_finder.period(); });
    }
    double loop_bw() const override
    {
        return this->guarded([this] { return d_finder.settings().bandwidth(); });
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
        const auto [count, last] =
            d_finder.find(this->signal(), this->ended(), std::min<int64_t>(most, 1024));
        if (count == 0)
            return 0;
        kernel::symbol_queue& symbols = d_finder.symbols();
        const kernel::times when = symbols.when();
        if (const pmt::pmt_t rate = this->d_radio.news({ 1, 1 / pace() }))
            this->emit(this->d_radio.rx_rate, rate);
        this->render(d_finder, count, when);
        this->expect(when[count]);
        if (auto* errors = this->template output<float>(1))
            std::copy_n(symbols.errors(), count, errors);
        if (auto* periods = this->template output<float>(2))
            std::copy_n(symbols.periods(), count, periods);
        if (last)
            this->finish(count - 1, when[count - 1]);
        symbols.pop(count);
        return count;
    }

    int64_t promise(int64_t) override
    {
        const int64_t count =
            d_finder.find(this->signal(), this->ended(), kernel::forever).count;
        this->hold_commands(this->produced() + count);
        return count;
    }

    void begin_stream() override { d_finder.begin(this->tails()); }
    int64_t cursor() const override { return d_finder.cursor(); }
    double pace() const override { return d_finder.pace(); }

    void obey(const command& wish) override
    {
        const clock_settings& now = d_finder.settings();
        if (const auto sps =
                wish.sps ? this->d_log.clamp("sps", *wish.sps, now.least_sps, limits::sps)
                         : std::nullopt)
            d_finder.set_sps(*sps);
        if (const auto loop_bw =
                wish.loop_bw ? this->d_log.clamp("loop_bw", *wish.loop_bw,
                                                 now.narrowest_loop(), now.widest_loop)
                             : std::nullopt)
            d_finder.set_loop_bw(*loop_bw);
        fit_to_finder();
    }

    void fit_to_finder()
    {
        this->set_reach(d_finder.behind(), d_finder.ahead());
        this->set_relative_rate(1 / pace());
    }

    void retag(tag_t& tag, int64_t, position time) override
    {
        this->d_radio.retag(tag, time, { 1, 1 / pace() }, this->burst().has_value());
    }

    // The stock correlator's tags: where a symbol lies, in samples after the tagged one.
    void notice(const tag_t& tag) override
    {
        this->d_radio.notice(tag);
        const double sps = d_finder.settings().sps;
        std::optional<double> offset;
        std::optional<double> period;
        if (pmt::eq(tag.key, d_time_est)) {
            offset = to_number(tag.value);
        } else if (!pmt::eq(tag.key, d_clock_est)) {
            return;
        } else if (pmt::is_tuple(tag.value) && pmt::length(tag.value) == 2) {
            period = to_number(pmt::tuple_ref(tag.value, 1));
            if (period && std::abs(*period / sps - 1) <= 0.5)
                offset = to_number(pmt::tuple_ref(tag.value, 0));
        }
        if (!offset || std::abs(*offset) > 1)
            return this->d_log.warn(
                "ignored a {} tag that is {}: time_est must be from -1 to 1 samples, and "
                "clock_est a tuple of that and a period near {}",
                pmt::symbol_to_string(tag.key), describe(tag.value), sps);
        d_finder.seed(position{ static_cast<int64_t>(tag.offset) } +
                          position::from(*offset),
                      period);
    }

    kernel::symbol_finder<T> d_finder;
    lock_status d_status;
    const pmt::pmt_t d_time_est = pmt::mp("time_est");
    const pmt::pmt_t d_clock_est = pmt::mp("clock_est");
};

} // namespace

template <class T>
auto symbol_sync<T>::make(double sps, detector kind, std::optional<double> loop_bw,
                          double damping, double max_deviation, int osps, double rolloff,
                          const std::vector<gr_complex>& constellation,
                          const interpolator& design, const std::optional<bursts>& marks,
                          const pulse_filter& matched_filter) -> sptr
{
    return gnuradio::make_block_sptr<symbol_sync_impl<T>>(
        clock_settings{ sps, kind, loop_bw, damping, max_deviation, rolloff,
                        constellation, matched_filter },
        osps, design, marks);
}

template class symbol_sync<float>;
template class symbol_sync<gr_complex>;

} // namespace gr::fracdelay
