// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/delay_estimator.h>

#include "runtime/driven_block.h"
#include "runtime/status_messages.h"
#include "stream/estimator_processor.h"

namespace gr::fracdelay
{
namespace
{

using streaming::comparison_settings;

template <class T>
class delay_estimator_impl final
    : public driven_block<delay_estimator<T>, streaming::estimator_processor<T>>
{
public:
    explicit delay_estimator_impl(const comparison_settings& settings)
        : sync_block(typed_name<T>("delay_estimator"), ports<T>(settings.nchannels),
                     ports<T>(0)),
          delay_estimator_impl::driven_block({ { settings.nchannels }, { 0 } }, settings)
    {
        this->d_driver.processor.comparer.listener = open_comparison_ports(*this);
    }

    bool locked(int channel) const override
    {
        return this->ask([&](auto& it) { return it.comparer.locked(channel); });
    }
};

} // namespace

template <class T>
auto delay_estimator<T>::make(int nchannels, int max_lag, int window,
                              std::optional<double> max_freq) -> sptr
{
    return gnuradio::make_block_sptr<delay_estimator_impl<T>>(
        comparison_settings(nchannels, max_lag, window, max_freq));
}

template class delay_estimator<float>;
template class delay_estimator<gr_complex>;

} // namespace gr::fracdelay
