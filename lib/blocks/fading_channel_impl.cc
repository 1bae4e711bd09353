// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/fading_channel.h>

#include "channel/fader.h"
#include "channel/path_sum.h"
#include "design/maths.h"
#include "design/require.h"
#include "runtime/stream_block.h"

namespace gr::fracdelay
{
namespace
{

using paths = kernel::path_sum<gr_complex>;

class fading_channel_impl final : public stream_block<gr_complex, fading_channel_cc>
{
public:
    fading_channel_impl(double samp_rate, const multipath& profile, double doppler,
                        uint64_t seed, const interpolator& design)
        : sync_block("fading_channel_cc", ports<gr_complex>(), ports<gr_complex>()),
          d_samp_rate(samp_rate),
          d_clock(doppler / samp_rate),
          d_faders(kernel::fader::for_paths(profile, seed)),
          d_sum(d_faders.size(), design),
          d_gains(d_faders.size() * paths::piece)
    {
        for (const double delay : profile.delays) {
            d_delays.push_back(delay * samp_rate);
            d_runs.push_back({ kernel::position::from(d_delays.back()), {}, {} });
        }
        const auto [least, most] = std::minmax_element(d_delays.begin(), d_delays.end());
        d_earliest = kernel::position::from(*least);
        set_reach(design, *least, *most);
        d_link.prefer_buffers_of(16384);
        listen("doppler", { { "doppler", &command::doppler } });
    }

    std::vector<double> delays() const override { return d_delays; }
    int lookahead() const override { return static_cast<int>(ahead()); }
    void set_doppler(double hz) override { set(&command::doppler, hz); }
    double doppler() const override
    {
        return guarded([this] { return d_clock.pace() * d_samp_rate; });
    }

    std::vector<gr_complex> gains(const std::vector<int64_t>& items) const override
    {
        auto [clock, faders] = guarded([this] { return std::pair(d_clock, d_faders); });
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
    int64_t write(int64_t most) override
    {
        const int64_t item = produced();
        // Over so many items, a straight line is within -90 dB of the gains.
        const double straight = std::min(0.002 / d_clock.pace(), 4096.0);
        const bool is_slow = straight >= 64;
        const int64_t stretch =
            is_slow ? power_of_two_from(std::llround(straight / 2)) : paths::piece;
        const int64_t first = std::max(item / stretch * stretch, d_changed_at);
        const int64_t end = (item / stretch + 1) * stretch;
        const int64_t count = ready(std::min(most, end - item), item);
        if (count == 0)
            return 0;
        for (size_t path = 0; path < d_faders.size(); path++) {
            kernel::path_run& run = d_runs[path];
            const auto gain_at = [&](int64_t at) {
                return d_faders[path].at(d_clock.time_of(at));
            };
            gr_complex* gains = &d_gains[path * paths::piece];
            for (int64_t i = 0; !is_slow && i < count; i++)
                gains[i] = gain_at(item + i);
            run.gains = is_slow ? nullptr : gains;
            run.gain = is_slow ? gain_at(first) : 0;
            run.slope = is_slow
                            ? (gain_at(end) - run.gain) / static_cast<double>(end - first)
                            : 0;
            run.gain += static_cast<double>(item - first) * run.slope;
        }
        d_sum.evaluate(output(0), count, signal(), item, d_runs);
        move_tags(count, { kernel::position{ item } - d_earliest }, 0);
        return count;
    }

    void begin_stream() override
    {
        d_clock = kernel::fading_clock(d_clock.pace());
        d_changed_at = 0;
    }

    void obey(const command& wish) override
    {
        if (const auto hz = d_log.clamp("doppler", wish.doppler.value_or(NAN), 0,
                                        limits::doppler * d_samp_rate))
            d_clock.set_pace(d_changed_at = produced(), *hz / d_samp_rate);
    }

    const double d_samp_rate;
    kernel::fading_clock d_clock;
    int64_t d_changed_at = 0;
    std::vector<kernel::fader> d_faders;
    std::vector<double> d_delays;
    kernel::position d_earliest;
    paths d_sum;
    std::vector<kernel::path_run> d_runs;
    volk::vector<gr_complex> d_gains;
};

} // namespace

auto fading_channel_cc::make(double samp_rate, const multipath& profile,
                             std::optional<double> doppler, uint64_t seed,
                             const interpolator& design) -> sptr
{
    require_positive("samp_rate", samp_rate);
    // Its fields are open to change, so it is checked again.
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
    return gnuradio::make_block_sptr<fading_channel_impl>(samp_rate, checked, hz, seed,
                                                          design);
}

} // namespace gr::fracdelay
