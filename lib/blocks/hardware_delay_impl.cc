// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/hardware_delay.h>

#include "hardware/core_kernel.h"
#include "runtime/commanded_delay.h"

namespace gr::fracdelay
{
namespace
{

//! The delay that a core can give for one that is asked of it.
double nearest_possible(std::optional<double> fixed_fraction, double delay)
{
    return fixed_fraction
               ? *fixed_fraction + std::max(0.0, std::round(delay - *fixed_fraction))
               : delay;
}

constexpr double typing_tolerance = 1e-6; // samples

template <class T>
class hardware_delay_impl final
    : public commanded_delay<T, hardware_delay<T>, hardware::core_kernel<T>>
{
    using base = typename hardware_delay_impl::commanded_delay;

public:
    hardware_delay_impl(const hardware_core& core, const delay_settings& settings,
                        const std::string& tag_key)
        : sync_block(typed_name<T>("hardware_delay"), ports<T>(), ports<T>()),
          base(hardware::core_kernel<T>(core), settings, tag_key, {},
               !core.fixed_fraction()),
          d_fraction(core.fixed_fraction())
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
        this->filter().reset();
    }

    void rendered() override
    {
        if (this->filter().has_clipped())
            this->d_log.warn("clipped the input: the core takes values from -1 to 1");
    }

    double allowed(double delay) override
    {
        double nearest = nearest_possible(d_fraction, delay);
        nearest -= nearest > this->max_delay() + typing_tolerance;
        if (std::abs(nearest - delay) > typing_tolerance)
            this->d_log.warn(
                "took a delay of {} as {}: a sinc core's fraction is built in", delay,
                nearest);
        return nearest;
    }

    const std::optional<double> d_fraction;
};

} // namespace

template <class T>
auto hardware_delay<T>::make(const hardware_core& core, double delay,
                             std::optional<double> max_delay, const std::string& tag_key)
    -> sptr
{
    const delay_settings settings(delay, {}, max_delay, true);
    if (std::abs(nearest_possible(core.fixed_fraction(), delay) - delay) >
        typing_tolerance)
        refuse("delay", delay,
               fmt::format("{} plus whole samples, as a sinc core's fraction is built in",
                           core.fixed_fraction().value_or(0)));
    return gnuradio::make_block_sptr<hardware_delay_impl<T>>(core, settings, tag_key);
}

template class hardware_delay<float>;
template class hardware_delay<gr_complex>;

} // namespace gr::fracdelay
