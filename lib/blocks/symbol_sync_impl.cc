// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/symbol_sync.h>

#include "runtime/driven_block.h"
#include "runtime/status_messages.h"
#include "stream/symbol_processor.h"

namespace gr::fracdelay
{
namespace
{

using kernel::position;
using streaming::symbol_settings;

//! The longest packet whose symbols are counted before the first goes out.
constexpr int64_t longest_packet = streaming::long_preview;

template <class T>
class symbol_sync_impl final
    : public driven_block<symbol_sync<T>, streaming::symbol_processor<T>>
{
public:
    symbol_sync_impl(const symbol_settings& settings, const std::optional<bursts>& marks)
        : block(typed_name<T>("symbol_sync"), ports<T>(),
                io_signature::makev(1, 3, { sizeof(T), sizeof(float), sizeof(float) })),
          symbol_sync_impl::driven_block(
              { { 1, marks, longest_packet },
                { 1, true, marks ? marks->samp_rate : 0 },
                // Loops keep the default buffer, for low latency.
                kernel::is_loop(settings.clock.kind) ? 0 : long_buffer },
              settings)
    {
        this->d_tags.notice = [this](const tag_t& tag) { take_hint(tag); };
        auto& follower = this->d_driver.processor.follower;
        follower.on_lock = [this, &follower,
                            send = open_symbol_status_port(*this)](bool locked) {
            if (d_locked.exchange(locked) != locked)
                send(locked, follower.given_sps() ? std::nullopt
                                                  : std::optional(follower.period()));
        };
    }

    void set_sps(std::optional<double> sps) override
    {
        this->submit({ sps, {}, {}, !sps });
    }
    void set_loop_bw(double loop_bw) override { this->submit({ {}, loop_bw }); }
    void set_damping(double damping) override { this->submit({ {}, {}, damping }); }

    double damping() const override
    {
        return this->ask(
            [](auto& it) { return it.follower.finder().settings().damping; });
    }
    double sps() const override
    {
        return this->ask([](auto& it) { return it.follower.period(); });
    }
    double loop_bw() const override
    {
        return this->ask(
            [](auto& it) { return it.follower.finder().settings().bandwidth(); });
    }
    bool locked() const override { return d_locked; }
    int lookahead() const override { return this->items_ahead(); }

private:
    // Reads the tags of GNU Radio's Correlation Estimator, which say where a symbol lies,
    // in samples after the tagged item.
    void take_hint(const tag_t& tag)
    {
        if (!this->d_driver.processor.follower.has_rate())
            return;
        kernel::symbol_finder<T>& finder = this->d_driver.processor.follower.finder();
        const double sps = finder.settings().sps;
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
            return this->d_driver.log.warn(
                "ignored a {} tag that is {}: time_est must be from -1 to 1 samples, and "
                "clock_est a tuple of that and a period near {}",
                pmt::symbol_to_string(tag.key), describe(tag.value), sps);
        finder.seed(position{ item_of(tag) } + position::from(*offset), period);
    }

    std::atomic<bool> d_locked = false;
    const pmt::pmt_t d_time_est = pmt::mp("time_est");
    const pmt::pmt_t d_clock_est = pmt::mp("clock_est");
};

} // namespace

template <class T>
auto symbol_sync<T>::make(std::optional<double> sps, detector kind,
                          std::optional<double> loop_bw, double damping,
                          double max_deviation, int osps, double rolloff,
                          const std::vector<gr_complex>& constellation,
                          const std::optional<interpolator>& design,
                          const std::optional<bursts>& marks,
                          const pulse_filter& matched_filter,
                          std::optional<double> max_latency, double bandwidth,
                          double error_db) -> sptr
{
    return gnuradio::make_block_sptr<symbol_sync_impl<T>>(
        symbol_settings{ sps,
                         { 0, kind, loop_bw, damping, max_deviation, rolloff,
                           constellation, matched_filter, max_latency },
                         osps,
                         interpolator::choose(design, bandwidth, error_db),
                         marks && !marks->length_key.empty() ? longest_packet : 0,
                         marks.has_value() },
        marks);
}

template class symbol_sync<float>;
template class symbol_sync<gr_complex>;

} // namespace gr::fracdelay
