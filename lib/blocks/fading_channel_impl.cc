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
        : sync_block("fading_channel_cc", ports<gr_complex>(), ports<gr_complex>()),
          driven_block(settings_for(settings.samp_rate, marks), settings)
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
    int lookahead() const override { return items_ahead(); }

    std::vector<gr_complex> gains(const std::vector<int64_t>& items) const override
    {
        auto [clock, faders] =
            ask([](auto& it) { return std::pair(it.clock(), it.faders()); });
        std::vector<gr_complex> all;
        all.reserve(items.size() * faders.size());
        for (const int64_t item : items) {
            const double time = clock.time_of(item);
            for (kernel::fader& each : faders)
                all.emplace_back(each.at(time));
        }
        return all;
    }

private:
    static block_settings settings_for(double samp_rate,
                                       const std::optional<bursts>& marks)
    {
        block_settings settings = delay_block_settings(marks, 1, 1);
        if (settings.tags.rate_unit == 0)
            settings.tags.rate_unit = samp_rate;
        return settings;
    }
};

} // namespace

auto fading_channel_cc::make(double samp_rate, const multipath& profile,
                             std::optional<double> doppler, uint64_t seed,
                             const std::optional<interpolator>& design,
                             const std::optional<bursts>& marks, double bandwidth,
                             double error_db) -> sptr
{
    require_positive("samp_rate", samp_rate);
    // The profile's fields are public and may have changed, so check it again.
    const multipath checked(profile.delays, profile.powers_db, profile.k_factor,
                            profile.spectrum);
    for (const double delay : checked.delays)
        require_range("a delay, in seconds,", delay, 0, limits::delay_range / samp_rate);
    if (!doppler && !profile.doppler)
        refuse("doppler", "missing",
               "given, as this profile has no usual one; 0 holds the gains");
    const double hz =
        require_range("doppler", doppler ? *doppler : profile.doppler.value_or(0), 0,
                      limits::doppler * samp_rate);
    return gnuradio::make_block_sptr<fading_channel_impl>(
        fading_settings{ samp_rate, checked, hz, seed,
                         interpolator::choose(design, bandwidth, error_db) },
        marks);
}

} // namespace gr::fracdelay
