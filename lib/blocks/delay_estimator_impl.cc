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
          delay_estimator_impl::comparing_block(settings)
    {
        this->message_port_register_out(d_port);
        this->set_reach(settings.frame, 0);
    }

private:
    int64_t write(int64_t) override
    {
        for (; this->d_frame_end <= this->signal().end;
             this->d_frame_end += this->d_settings.window) {
            this->compare([this](int channel, const T* samples) {
                const delay_estimate found = this->d_meter.measure(samples);
                if (found.valid)
                    publish(channel, found);
                return found.valid;
            });
        }
        return 0;
    }

    int64_t cursor() const override { return this->d_frame_end; }

    void publish(int channel, const delay_estimate& found)
    {
        pmt::pmt_t message = pmt::make_dict();
        const auto add = [&](const char* key, const pmt::pmt_t& value) {
            message = pmt::dict_add(message, pmt::mp(key), value);
        };
        add("channel", pmt::from_long(channel));
        add("delay", pmt::from_double(found.delay));
        add("phase", pmt::from_double(found.phase));
        add("gain", pmt::from_double(found.gain));
        add("coherence", pmt::from_double(found.coherence));
        const int64_t age =
            this->signal().end - this->d_frame_end + this->d_settings.frame;
        add("start", pmt::from_uint64(this->nitems_read(0) -
                                      std::min<uint64_t>(age, this->nitems_read(0))));
        this->message_port_pub(d_port, message);
    }

    const pmt::pmt_t d_port = pmt::mp("estimate");
};

} // namespace

template <class T>
auto delay_estimator<T>::make(int nchannels, int max_lag, int window) -> sptr
{
    return gnuradio::make_block_sptr<delay_estimator_impl<T>>(
        comparison_settings(nchannels, max_lag, window));
}

template class delay_estimator<float>;
template class delay_estimator<gr_complex>;

} // namespace gr::fracdelay
