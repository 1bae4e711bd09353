// SPDX-License-Identifier: GPL-3.0-or-later
// The multitap delay and the beamformer, which differ only in their count of inputs.
#include <gnuradio/fracdelay/beamformer.h>
#include <gnuradio/fracdelay/multitap_delay.h>

#include "runtime/driven_block.h"
#include "stream/multitap_processor.h"

namespace gr::fracdelay
{
namespace
{

using streaming::gain_list;
using streaming::multitap_settings;
using streaming::paths_command;

template <class T, class Interface>
class multitap_delay_impl final
    : public driven_block<Interface, streaming::multitap_processor<T>>
{
public:
    multitap_delay_impl(const char* name, int ninputs, const multitap_settings& settings,
                        const std::optional<bursts>& marks)
        : sync_block(typed_name<T>(name), ports<T>(ninputs),
                     ports<T>(settings.noutputs())),
          multitap_delay_impl::driven_block(
              delay_block_settings(marks, ninputs, settings.noutputs()), settings)
    {
        this->listen("paths",
                     [](const pmt::pmt_t& message, paths_command& request, warner& log) {
                         return read_command(message,
                                             { { "delays", &request.delays },
                                               { "gains", &request.gains },
                                               { "ramp", &request.ramp, false } },
                                             log);
                     });
    }

    void set_delays(const std::vector<double>& delays, double ramp) override
    {
        this->submit({ gain_list(delays.begin(), delays.end()), {}, ramp });
    }
    void set_gains(const gain_list& gains, double ramp) override
    {
        this->submit({ {}, gains, ramp });
    }

    std::vector<double> delays() const override
    {
        return this->ask([](auto& it) { return it.delays(); });
    }
    gain_list gains() const override
    {
        return this->ask([](auto& it) { return it.gains(); });
    }
    int lookahead() const override { return this->items_ahead(); }
};

template <class T>
multitap_settings checked(const std::vector<double>& delays, const gain_list& gains,
                          bool separate, const interpolator& design,
                          std::optional<double> min_delay,
                          std::optional<double> max_delay, double carrier)
{
    for (const double delay : delays)
        require_range("a delay", delay, -limits::delay_range, limits::delay_range);
    if (!gains.empty() && gains.size() != delays.size())
        refuse("the number of gains", gains.size(),
               fmt::format("{}, one for each delay", delays.size()));
    for (const std::complex<double> gain : gains)
        if (!streaming::is_possible_gain<T>(gain))
            refuse("a gain", fmt::format("{}{:+}j", gain.real(), gain.imag()),
                   kernel::is_complex<T> ? "at most 1e12" : "real, and at most 1e12");
    const auto [least, most] = std::minmax_element(delays.begin(), delays.end());
    return { delays,
             gains.empty() ? gain_list(delays.size(), 1) : gains,
             separate,
             design,
             streaming::delay_range::around(*least, *most, min_delay, max_delay),
             carrier };
}

} // namespace

template <class T>
auto multitap_delay<T>::make(const std::vector<double>& delays, const gain_list& gains,
                             bool separate, const std::optional<interpolator>& design,
                             std::optional<double> min_delay,
                             std::optional<double> max_delay,
                             const std::optional<bursts>& marks, double bandwidth,
                             double error_db, double carrier) -> sptr
{
    require_range("the number of delays", delays.size(), 1, limits::paths);
    return gnuradio::make_block_sptr<multitap_delay_impl<T, multitap_delay>>(
        "multitap_delay", 1,
        checked<T>(delays, gains, separate,
                   interpolator::choose(design, bandwidth, error_db), min_delay,
                   max_delay, carrier),
        marks);
}

template <class T>
auto beamformer<T>::make(const std::vector<double>& delays, const gain_list& gains,
                         bool separate, const std::optional<interpolator>& design,
                         std::optional<double> min_delay, std::optional<double> max_delay,
                         const std::optional<bursts>& marks, double bandwidth,
                         double error_db, double carrier) -> sptr
{
    require_range("the number of delays", delays.size(), 1, limits::channels);
    return gnuradio::make_block_sptr<multitap_delay_impl<T, beamformer>>(
        "beamformer", static_cast<int>(delays.size()),
        checked<T>(delays, gains, separate,
                   interpolator::choose(design, bandwidth, error_db), min_delay,
                   max_delay, carrier),
        marks);
}

template class multitap_delay<float>;
template class multitap_delay<gr_complex>;
template class beamformer<float>;
template class beamformer<gr_complex>;

} // namespace gr::fracdelay
