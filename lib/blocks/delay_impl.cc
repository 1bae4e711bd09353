// SPDX-License-Identifier: GPL-3.0-or-later
// The sinc, Farrow and hardware delays, which differ only in their filter.
#include <gnuradio/fracdelay/farrow_delay.h>
#include <gnuradio/fracdelay/hardware_delay.h>
#include <gnuradio/fracdelay/sinc_delay.h>

#include "runtime/driven_block.h"
#include "stream/delay_processor.h"

namespace gr::fracdelay
{
namespace
{

using streaming::delay_command;
using streaming::delay_settings;

std::optional<int64_t> read_delay(const pmt::pmt_t& message, delay_command& request,
                                  warner& log)
{
    return read_command(message,
                        { { "delay", &request.delay },
                          { "ramp", &request.ramp, false },
                          { "rate", &request.rate },
                          { "channel", &request.channel, false } },
                        log);
}

struct delay_ports {
    std::string name;
    std::string tag_key;
    std::optional<bursts> marks{};
    int nchannels = 1;
    bool has_control = false;

    block_settings settings() const
    {
        block_settings all = delay_block_settings(marks, nchannels, nchannels);
        // A tagged command changes the tail, which the packet's length tag counts.
        if (marks && marks->tails && !tag_key.empty())
            all.stream.preview = streaming::long_preview;
        return all;
    }

    template <class T>
    io_signature::sptr inputs() const
    {
        std::vector<int> sizes(require_range("nchannels", nchannels, 1, limits::channels),
                               sizeof(T));
        if (has_control)
            sizes.push_back(sizeof(float));
        return io_signature::makev(nchannels, static_cast<int>(sizes.size()), sizes);
    }
};

//! The sinc delay's setter has no ramp.
template <class Interface>
struct with_ramp : Interface {
    virtual void set_delay(double delay, double ramp) = 0;
    void set_delay(double delay) final { set_delay(delay, 0); }
};

template <class T, class Interface, class Kernel>
class delay_impl final
    : public driven_block<Interface, streaming::delay_processor<T, Kernel>>
{
public:
    template <class... Design>
    delay_impl(const delay_ports& io, const delay_settings& settings,
               const Design&... design)
        : sync_block(typed_name<T>(io.name), io.inputs<T>(),
                     ports<T>(std::max(io.nchannels, 0))),
          delay_impl::driven_block(io.settings(), settings, design...)
    {
        this->listen("delay", read_delay);
        if (const pmt::pmt_t key = optional_key(io.tag_key))
            this->d_tags.notice = [this, key](const tag_t& tag) {
                if (tag.key == key)
                    this->obey_tag(tag, output_for(item_of(tag)), read_delay);
            };
    }

    void set_delay(double delay, double ramp) override { this->submit({ delay, ramp }); }

    double delay() const override
    {
        return this->ask([](auto& it) { return it.schedule().delay(0).to_double(); });
    }
    double min_delay() const override
    {
        return this->ask([](auto& it) { return it.schedule().range().low; });
    }
    double max_delay() const override
    {
        return this->ask([](auto& it) { return it.schedule().range().high; });
    }
    int latency() const override
    {
        return this->ask([](auto& it) { return it.schedule().added_latency(); });
    }
    int lookahead() const override { return this->items_ahead(); }

private:
    //! A command on a burst's first item holds for its lead-in too.
    int64_t output_for(int64_t item)
    {
        return item == 0 ? 0 : item + this->d_driver.processor.schedule().fix_lead_in();
    }
};

//! A core gives only delays that its RAM holds, and a sinc core only its own fraction.
delay_settings settings_for(const hardware_core& core, double delay,
                            std::optional<double> max_delay)
{
    auto settings = delay_settings::checked(delay, {}, max_delay, true);
    streaming::delay_range& range = settings.range;
    const hardware::core_delays possible(core);
    if (!possible.has_fraction_of(delay) || possible.rounded_down(delay) < 0)
        refuse("delay", delay,
               fmt::format("{} plus whole samples, as a sinc core's fraction is built in",
                           possible.last_fraction));
    if (possible.within_ram(delay) < delay)
        refuse("delay", delay,
               fmt::format("at most the core's max_delay of {}, and a fraction",
                           possible.ram));
    if (possible.ram > 0) {
        range.high =
            std::min(possible.ram + possible.last_fraction, max_delay.value_or(HUGE_VAL));
        range.high_is_stated = true;
    }
    range.low = possible.fraction.value_or(0);
    range.high = possible.rounded_down(range.high);
    settings.delay = range.clamped(delay);
    return settings;
}

} // namespace

template <class T>
auto sinc_delay<T>::make(double delay, int ntaps, window shape,
                         std::optional<double> min_delay, std::optional<double> max_delay,
                         bool causal, const std::string& tag_key,
                         const std::optional<bursts>& marks, int nchannels) -> sptr
{
    return gnuradio::make_block_sptr<
        delay_impl<T, with_ramp<sinc_delay>, kernel::sinc<T>>>(
        delay_ports{ "sinc_delay", tag_key, marks, nchannels },
        delay_settings::checked(delay, min_delay, max_delay, causal), ntaps, shape);
}

template <class T>
auto farrow_delay<T>::make(double delay, const std::optional<interpolator>& design,
                           std::optional<double> min_delay,
                           std::optional<double> max_delay, bool causal,
                           const std::string& tag_key, const std::optional<bursts>& marks,
                           int nchannels, double bandwidth, double error_db,
                           double carrier) -> sptr
{
    return gnuradio::make_block_sptr<delay_impl<T, farrow_delay, kernel::farrow<T>>>(
        delay_ports{ "farrow_delay", tag_key, marks, nchannels, true },
        delay_settings::checked(delay, min_delay, max_delay, causal, carrier),
        interpolator::choose(design, bandwidth, error_db));
}

template <class T>
auto hardware_delay<T>::make(const hardware_core& core, double delay,
                             std::optional<double> max_delay, const std::string& tag_key)
    -> sptr
{
    return gnuradio::make_block_sptr<
        delay_impl<T, hardware_delay, hardware::core_kernel<T>>>(
        delay_ports{ "hardware_delay", tag_key }, settings_for(core, delay, max_delay),
        core);
}

template class sinc_delay<float>;
template class sinc_delay<gr_complex>;
template class farrow_delay<float>;
template class farrow_delay<gr_complex>;
template class hardware_delay<float>;
template class hardware_delay<gr_complex>;

} // namespace gr::fracdelay
