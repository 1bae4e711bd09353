// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/profile_delay.h>

#include "runtime/driven_block.h"
#include "stream/profile_processor.h"

namespace gr::fracdelay
{
namespace
{

template <class T>
class profile_delay_impl final
    : public driven_block<profile_delay<T>, streaming::profile_processor<T>>
{
public:
    explicit profile_delay_impl(streaming::profile_settings settings)
        : sync_block(typed_name<T>("profile_delay"), ports<T>(), ports<T>()),
          profile_delay_impl::driven_block({ {}, { 1, false, settings.samp_rate } },
                                           std::move(settings))
    {
        this->d_tags.notice = [this, key = pmt::mp("rx_time")](const tag_t& tag) {
            if (const auto time =
                    tag.key == key ? time_in(tag, this->d_driver.log) : std::nullopt)
                this->d_driver.processor.anchor(
                    item_of(tag), static_cast<double>(time->seconds), time->fraction);
        };
    }

    double delay() const override
    {
        return this->ask([](auto& it) { return it.delay(); });
    }
    int lookahead() const override { return this->items_ahead(); }
};

} // namespace

template <class T>
auto profile_delay<T>::make(double samp_rate, std::vector<double> times,
                            std::vector<double> delays, std::optional<double> start_time,
                            double carrier_freq,
                            const std::optional<interpolator>& design, double bandwidth,
                            double error_db) -> sptr
{
    return gnuradio::make_block_sptr<profile_delay_impl<T>>(streaming::profile_settings{
        samp_rate, kernel::delay_profile(samp_rate, std::move(times), std::move(delays)),
        start_time, carrier_freq, interpolator::choose(design, bandwidth, error_db) });
}

template class profile_delay<float>;
template class profile_delay<gr_complex>;

} // namespace gr::fracdelay
