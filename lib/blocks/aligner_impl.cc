// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/aligner.h>

#include "design/require.h"
#include "runtime/driven_block.h"
#include "runtime/status_messages.h"
#include "stream/aligner_processor.h"

namespace gr::fracdelay
{
namespace
{

using streaming::aligner_settings;

//! Items. Enough to keep the blocks downstream busy while a frame is being measured.
constexpr long aligner_buffer = 65536;

template <class T>
class aligner_impl final
    : public driven_block<aligner<T>, streaming::aligner_processor<T>>
{
public:
    explicit aligner_impl(const aligner_settings& settings)
        : sync_block(typed_name<T>("aligner"), ports<T>(settings.nchannels),
                     ports<T>(settings.nchannels)),
          aligner_impl::driven_block(
              { { settings.nchannels }, { settings.nchannels }, aligner_buffer },
              settings)
    {
        this->d_driver.processor.comparer.listener = open_comparison_ports(*this);
        this->listen("freeze", [](const pmt::pmt_t& message,
                                  streaming::freeze_command& request, warner& log) {
            return read_command(message, { { "freeze", &request.frozen } }, log);
        });
    }

    void set_frozen(bool frozen) override { this->submit({ frozen }); }
    void preset(int channel, const delay_estimate& known, double start) override
    {
        this->tell([&](auto& it) { it.preset(channel, known, start); });
    }

    bool frozen() const override
    {
        return this->ask([](auto& it) { return it.frozen(); });
    }
    bool locked(int channel) const override
    {
        return this->ask([&](auto& it) { return it.comparer.locked(channel); });
    }
    double delay(int channel) const override
    {
        return this->ask([&](auto& it) { return it.delay(channel); });
    }
    double freq(int channel) const override
    {
        return this->ask([&](auto& it) { return it.freq(channel); });
    }
    delay_estimate estimate(int channel) const override
    {
        return this->ask([&](auto& it) { return it.estimate(channel); });
    }
    int lookahead() const override { return this->items_ahead(); }
};

} // namespace

template <class T>
auto aligner<T>::make(int nchannels, int max_lag, int window, bool correct_phase,
                      bool correct_gain, std::optional<double> max_freq, double bandwidth)
    -> sptr
{
    require_bandwidth(bandwidth);
    return gnuradio::make_block_sptr<aligner_impl<T>>(
        aligner_settings{ { nchannels, max_lag, window, max_freq },
                          correct_phase,
                          correct_gain,
                          bandwidth });
}

template class aligner<float>;
template class aligner<gr_complex>;

} // namespace gr::fracdelay
