// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/sinc_delay.h>

#include "runtime/commanded_delay.h"
#include <gnuradio/fracdelay/sinc_kernel.h>

namespace gr::fracdelay
{
namespace
{

template <class T>
class sinc_delay_impl final : public commanded_delay<T, sinc_delay<T>, kernel::sinc<T>>
{
public:
    sinc_delay_impl(const delay_settings& settings, int ntaps, window shape,
                    const std::string& tag_key, const std::optional<bursts>& marks)
        : sync_block(typed_name<T>("sinc_delay"), ports<T>(), ports<T>()),
          sinc_delay_impl::commanded_delay(kernel::sinc<T>(ntaps, shape), settings,
                                           tag_key, marks, false)
    {
    }

    void set_delay(double delay) override { this->set(&command::delay, delay); }
};

} // namespace

template <class T>
auto sinc_delay<T>::make(double delay, int ntaps, window shape,
                         std::optional<double> min_delay, std::optional<double> max_delay,
                         bool causal, const std::string& tag_key,
                         const std::optional<bursts>& marks) -> sptr
{
    return gnuradio::make_block_sptr<sinc_delay_impl<T>>(
        delay_settings(delay, min_delay, max_delay, causal), ntaps, shape, tag_key,
        marks);
}

template class sinc_delay<float>;
template class sinc_delay<gr_complex>;

} // namespace gr::fracdelay
