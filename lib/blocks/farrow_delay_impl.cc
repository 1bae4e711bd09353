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
                      const std::string& tag_key)
        : sync_block(typed_name<T>("farrow_delay"),
                     io_signature::makev(1, 2, { sizeof(T), sizeof(float) }), ports<T>()),
          base(kernel::farrow<T>(design), settings, tag_key, true)
    {
    }

    void set_delay(double delay, double ramp) override
    {
        this->set(&command::delay, delay, { 0, {}, ramp });
    }

private:
    void begin_stream() override { d_last_added = 0; }

    // Adds input 1 to the commanded delay, and keeps the sum in range.
    int64_t modulate(kernel::times& when, int64_t count) override
    {
        const float* added = this->control(1);
        if (!added)
            return count;
        const kernel::times undelayed{ { this->produced() - this->latency() },
                                       { 1 },
                                       d_delays.data() };
        const double delay = (undelayed.start - when.start).to_double();
        const double rate = (undelayed.step - when.step).to_double();
        const double low = this->min_delay();
        const double high = this->max_delay();

        const auto n = static_cast<int>(std::min<int64_t>(count, d_delays.size()));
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
    float d_last_added = 0; // stands in for a NaN
};

} // namespace

template <class T>
auto farrow_delay<T>::make(double delay, const interpolator& design,
                           std::optional<double> min_delay,
                           std::optional<double> max_delay, bool causal,
                           const std::string& tag_key) -> sptr
{
    return gnuradio::make_block_sptr<farrow_delay_impl<T>>(
        delay_settings(delay, min_delay, max_delay, causal), design, tag_key);
}

template class farrow_delay<float>;
template class farrow_delay<gr_complex>;

} // namespace gr::fracdelay
