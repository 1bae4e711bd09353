// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/delay_estimator.h>

#include "runtime/comparing_block.h"

namespace gr::fracdelay
{
namespace
{

template <class T>
class delay_estimator_impl final : public comparing_block<T, delay_estimator<T>>
{
public:
    explicit delay_estimator_impl(const comparison_settings& settings)
        : sync_block(typed_name<T>("delay_estimator"), ports<T>(settings.nchannels),
                     ports<T>(0)),
          delay_estimator_impl::comparing_block(settings),
          d_last(settings.nchannels)
    {
        this->set_reach(settings.frame, 0);
    }

private:
    int64_t write(int64_t) override
    {
        for (; this->d_frame_end <= this->signal().end;
             this->d_frame_end += this->d_settings.window)
            this->compare();
        return 0;
    }

    int64_t cursor() const override { return this->d_frame_end; }

    // Only where the search is dear: otherwise each estimate is the best at any lag.
    kernel::measurement expected(int channel) const override
    {
        kernel::measurement next = d_last[channel];
        next.valid &= this->d_settings.max_freq > 0;
        next.line = next.line.about(next.line.centre + this->d_settings.window);
        next.line.centre -= this->d_settings.window;
        return next;
    }

    bool accept(int channel, const kernel::measurement& found) override
    {
        return (d_last[channel] = found).valid;
    }

    std::vector<kernel::measurement> d_last;
};

} // namespace

template <class T>
auto delay_estimator<T>::make(int nchannels, int max_lag, int window, double max_freq)
    -> sptr
{
    return gnuradio::make_block_sptr<delay_estimator_impl<T>>(
        comparison_settings(nchannels, max_lag, window, max_freq));
}

template class delay_estimator<float>;
template class delay_estimator<gr_complex>;

} // namespace gr::fracdelay
