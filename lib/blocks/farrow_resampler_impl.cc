// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/farrow_resampler.h>

#include "runtime/driven_block.h"
#include "stream/resampler_processor.h"

namespace gr::fracdelay
{
namespace
{

using kernel::position;
using streaming::rate_command;
using streaming::resampler_settings;

//! The size in Hz of the rates' unit; 0 if they may be only a ratio, such as 1000 to 1.
double unit_of(kernel::rates rates, const std::optional<bursts>& marks)
{
    // If samp_rate equals either rate, the rates are in Hz.
    if (const double hz = marks ? marks->samp_rate : 0; hz > 0)
        return hz == rates.out ? 1 : hz / rates.in;
    return std::max(rates.in, rates.out) >= 1000 && std::min(rates.in, rates.out) >= 100;
}

template <class T>
class farrow_resampler_impl final
    : public driven_block<farrow_resampler<T>, streaming::resampler_processor<T>>
{
public:
    farrow_resampler_impl(const resampler_settings& settings,
                          const std::string& length_key,
                          const std::optional<bursts>& marks)
        : block(typed_name<T>("farrow_resampler"), ports<T>(settings.nchannels),
                ports<T>(settings.nchannels)),
          farrow_resampler_impl::driven_block(
              { { settings.nchannels, marks },
                { settings.nchannels, true, unit_of(settings.rates, marks),
                  marks ? "" : length_key } },
              settings)
    {
        this->listen("rate",
                     [](const pmt::pmt_t& message, rate_command& request, warner& log) {
                         return read_command(message,
                                             { { "out_rate", &request.out_rate },
                                               { "in_rate", &request.in_rate } },
                                             log);
                     });
        this->d_tags.rescale = [this](tag_t& tag, int64_t output, position time) {
            return rescale_length(tag, output, time);
        };
    }

    void set_in_rate(double in_rate) override { this->submit({ in_rate, {} }); }
    void set_out_rate(double out_rate) override { this->submit({ {}, out_rate }); }
    double in_rate() const override
    {
        return this->ask([](auto& it) { return it.rates().in; });
    }
    double out_rate() const override
    {
        return this->ask([](auto& it) { return it.rates().out; });
    }
    int lookahead() const override
    {
        return static_cast<int>(this->ask([](auto& it) { return it.lookahead(); }));
    }

private:
    //! Counts the outputs whose times lie within the packet, so that packets still abut,
    //! and the last ends with the stream.
    bool rescale_length(tag_t& tag, int64_t output, position time)
    {
        auto& driver = this->d_driver;
        const double length = to_number(tag.value).value_or(-1);
        if (length < 0 || length > limits::packet) {
            driver.log.warn("passed on a length tag as it came: it must be a count of "
                            "items, up to 2^48, but is {}",
                            describe(tag.value));
            return true;
        }
        const auto outputs_until = [&](int64_t sample) {
            return driver.processor.outputs_until(driver.commands, output, time,
                                                  { sample });
        };
        const int64_t count = outputs_until(item_of(tag) + std::llround(length)) -
                              outputs_until(item_of(tag));
        tag.value = count_like(tag.value, count);
        driver.commands.hold_until(output + count);
        this->fit_packet(std::llround(length), count);
        return count > 0;
    }
};

} // namespace

template <class T>
auto farrow_resampler<T>::make(double in_rate, double out_rate, double bandwidth,
                               double error_db, const std::optional<interpolator>& design,
                               const std::string& length_key,
                               const std::optional<bursts>& marks, int nchannels,
                               double stopband) -> sptr
{
    require_range("nchannels", nchannels, 1, limits::channels);
    if (marks && !length_key.empty() && length_key != marks->length_key)
        refuse("length_key", length_key, "empty with bursts, which have their own");
    return gnuradio::make_block_sptr<farrow_resampler_impl<T>>(
        resampler_settings{ { in_rate, out_rate },
                            { bandwidth, error_db, stopband },
                            design,
                            nchannels,
                            true },
        length_key, marks);
}

template class farrow_resampler<float>;
template class farrow_resampler<gr_complex>;

} // namespace gr::fracdelay
