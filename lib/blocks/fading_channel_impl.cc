// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/fading_channel.h>

#include "runtime/driven_block.h"
#include "stream/fading_processor.h"

namespace gr::fracdelay
{
namespace
{

using streaming::fading_processor;
using streaming::fading_settings;

class fading_channel_impl final : public driven_block<fading_channel_cc, fading_processor>
{
public:
    fading_channel_impl(const fading_settings& settings,
                        const std::optional<bursts>& marks)
        : sync_block("fading_channel_cc", ports<gr_complex>(settings.antennas.ntx()),
                     ports<gr_complex>(settings.antennas.nrx())),
          driven_block(settings_for(settings, marks), settings)
    {
        listen("doppler", [](const pmt::pmt_t& message, command& request, warner& log) {
            return read_command(message, { { "doppler", &request.hz } }, log);
        });
    }

    void set_doppler(double doppler) override { submit({ doppler }); }
    void set_k_factor(double k_factor) override { submit({ {}, k_factor }); }
    double doppler() const override { return ask(&fading_processor::doppler); }
    double k_factor() const override { return ask(&fading_processor::k_factor); }
    std::vector<double> delays() const override { return ask(&fading_processor::delays); }
    int ntx() const override { return input_signature()->min_streams(); }
    int nrx() const override { return output_signature()->min_streams(); }
    int lookahead() const override { return items_ahead(); }

    std::vector<gr_complex> gains(const std::vector<int64_t>& items) const override
    {
        auto [clock, faders] =
            ask([](auto& it) { return std::pair(it.clock(), it.faders()); });
        const size_t each_item = faders.size() * ntx() * nrx();
        std::vector<gr_complex> all(items.size() * each_item);
        for (size_t i = 0; i < items.size(); i++) {
            const double time = clock.time_of(items[i]);
            faders[0].set_k_factor(clock.k_factor_of(items[i]));
            for (size_t path = 0; path < faders.size(); path++)
                faders[path].at(time, &all[i * each_item + path], faders.size());
        }
        return all;
    }

private:
    static block_settings settings_for(const fading_settings& channel,
                                       const std::optional<bursts>& marks)
    {
        block_settings settings =
            delay_block_settings(marks, channel.antennas.ntx(), channel.antennas.nrx());
        settings.tags.only_first = true;
        if (settings.tags.rate_unit == 0)
            settings.tags.rate_unit = channel.samp_rate;
        return settings;
    }
};

} // namespace

auto fading_channel_cc::make(double samp_rate, const multipath& profile,
                             std::optional<double> doppler, uint64_t seed,
                             const std::optional<interpolator>& design,
                             const std::optional<bursts>& marks, double bandwidth,
                             double error_db, int ntx, int nrx,
                             const antenna_correlation& correlation) -> sptr
{
    const fading_settings settings{ samp_rate,
                                    profile,
                                    doppler,
                                    seed,
                                    interpolator::choose(design, bandwidth, error_db),
                                    { ntx, nrx, correlation } };
    return gnuradio::make_block_sptr<fading_channel_impl>(settings.checked(), marks);
}

} // namespace gr::fracdelay
