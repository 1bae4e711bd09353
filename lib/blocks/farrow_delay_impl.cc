// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/farrow_delay.h>

#include "runtime/commanded_delay.h"
#include <array>
#include <gnuradio/fracdelay/farrow_kernel.h>

namespace gr::fracdelay
{
namespace
{

template <class T>
class farrow_delay_impl final
    : public commanded_delay<T, farrow_delay<T>, kernel::farrow<T>>
{
    using base = typename farrow_delay_impl::commanded_delay;

public:
    farrow_delay_impl(const delay_settings& settings, const interpolator& design,
                      const std::string& tag_key, const std::optional<bursts>& marks)
        : sync_block(typed_name<T>("farrow_delay"),
                     io_signature::makev(1, 2, { sizeof(T), sizeof(float) }), ports<T>()),
          base(kernel::farrow<T>(design), settings, tag_key, marks, true)
    {
    }

    void set_delay(double delay, double ramp) override
    {
        this->set(&command::delay, delay, { 0, {}, ramp });
    }

private:
    void begin_stream() override
    {
        base::begin_stream();
        d_last_added = 0;
    }

    //! Input 1 goes item for item with the signal; a burst's tails hold its first and
    //! last.
    const float* added_for(int64_t item, int64_t& count)
    {
        float held = d_last_added;
        if (item < this->signal().end) {
            const auto items = this->control(item < 0 ? 1 : count, item < 0);
            if (item >= 0 || items.count == 0) {
                count = items.count;
                return items.data;
            }
            held = items.data[0];
        }
        std::fill_n(d_held.begin(), count, held);
        return d_held.data();
    }

    // Adds input 1 to the commanded delay, and keeps the sum in range.
    int64_t modulate(kernel::times& when, int64_t item, int64_t count) override
    {
        if (!this->has_control())
            return count;
        count = std::min<int64_t>(count, d_delays.size());
        const float* added = added_for(item, count);
        const kernel::times undelayed{ { item - this->latency() },
                                       { 1 },
                                       d_delays.data() };
        const double delay = (undelayed.start - when.start).to_double();
        const double rate = (undelayed.step - when.step).to_double();
        const double low = this->min_delay();
        const double high = this->max_delay();

        const auto n = static_cast<int>(count);
        for (int i = 0; i < n; i++)
            d_delays[i] = delay + rate * i + added[i];
        const auto bad =
            static_cast<int>(kernel::loops::first_outside(d_delays.data(), n, low, high));
        if (bad < n)
            this->d_log.clamp("delay with input 1", d_delays[bad], low, high);
        if (bad > 0)
            d_last_added = added[bad - 1];
        for (int i = bad; i < n; i++) {
            if (!std::isnan(added[i]))
                d_last_added = added[i];
            d_delays[i] = std::clamp(delay + rate * i + d_last_added, low, high);
        }
        when = undelayed;
        return n;
    }

    std::array<double, 1024> d_delays{};
    std::array<float, 1024> d_held{};
    float d_last_added = 0; // stands in for a NaN
};

} // namespace

template <class T>
auto farrow_delay<T>::make(double delay, const interpolator& design,
                           std::optional<double> min_delay,
                           std::optional<double> max_delay, bool causal,
                           const std::string& tag_key, const std::optional<bursts>& marks)
    -> sptr
{
    return gnuradio::make_block_sptr<farrow_delay_impl<T>>(
        delay_settings(delay, min_delay, max_delay, causal), design, tag_key, marks);
}

template class farrow_delay<float>;
template class farrow_delay<gr_complex>;

} // namespace gr::fracdelay
