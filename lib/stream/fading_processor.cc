// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/fading_processor.h"

#include "design/maths.h"
#include "design/require.h"
#include "simd/flush_denormals.h"

namespace gr::fracdelay::streaming
{
namespace
{

//! A chord misses a tone by (2 pi f L)^2 / 8, so f L = 0.002 gives -94 dB.
constexpr double most_cycles_per_chord = 0.002;
constexpr double longest_chord = 4096;
//! Shorter chords cost more than a gain for each output.
constexpr double shortest_chord = 64;

constexpr int64_t gains_at_once = kernel::path_sum<std::complex<float>>::piece;

std::vector<double> in_samples(std::vector<double> delays, double samp_rate)
{
    for (double& delay : delays)
        delay *= samp_rate;
    return delays;
}

} // namespace

fading_settings fading_settings::checked() const
{
    require_positive("samp_rate", samp_rate);
    fading_settings made = *this;
    // The profile's fields are public and may have changed, so check it again.
    made.profile = multipath(profile.delays, profile.powers_db, profile.k_factor,
                             profile.spectrum, profile.los_doppler);
    for (const double delay : profile.delays)
        require_range("a delay, in seconds,", delay, 0, limits::delay_range / samp_rate);
    made.doppler = doppler ? doppler : profile.doppler;
    if (!made.doppler)
        refuse("doppler", "missing",
               "given, as this profile has no usual one; 0 holds the gains");
    require_range("doppler", made.doppler.value_or(0), 0, limits::doppler * samp_rate);
    return made;
}

fading_processor::fading_processor(warner& log, const fading_settings& settings)
    : d_log(log),
      d_samp_rate(settings.samp_rate),
      d_delays(in_samples(settings.profile.delays, d_samp_rate)),
      d_earliest(std::min_element(d_delays.begin(), d_delays.end()) - d_delays.begin()),
      d_schedule(
          log, d_delays,
          { d_delays[d_earliest], *std::max_element(d_delays.begin(), d_delays.end()) },
          { settings.design.ntaps(), settings.design.latency() }),
      d_sum(d_delays.size(), settings.design),
      d_links(settings.antennas.links()),
      d_antennas(settings.antennas),
      d_faders(
          kernel::path_fader::for_paths(settings.profile, d_antennas, settings.seed)),
      d_chord_ends(2 * d_links.size()),
      d_gains(d_links.size() * gains_at_once),
      d_clock(settings.doppler.value_or(0) / d_samp_rate, settings.profile.k_factor)
{
    for (const double delay : d_delays)
        d_runs.push_back({ position::from(delay), {}, {} });
}

void fading_processor::begin(const extent& in, bool new_run)
{
    d_schedule.begin(in);
    if (!new_run)
        return;
    d_clock = kernel::fading_clock(d_clock.pace(), k_factor());
    d_output = d_changed_at = 0;
}

void fading_processor::draw_chords(size_t path, int64_t first, int64_t end)
{
    const size_t count = d_links.size();
    d_faders[path].at(d_clock.time_of(first), d_chord_ends.data());
    d_faders[path].at(d_clock.time_of(end), &d_chord_ends[count]);
    for (size_t i = 0; i < count; i++) {
        const std::complex<double> slope = (d_chord_ends[count + i] - d_chord_ends[i]) /
                                           static_cast<double>(end - first);
        d_links[i] = { d_runs[path].delay,
                       {},
                       d_chord_ends[i] + static_cast<double>(d_output - first) * slope,
                       slope };
    }
}

void fading_processor::draw_gains(size_t path, int count)
{
    for (int k = 0; k < count; k++)
        d_faders[path].at(d_clock.time_of(d_output + k), &d_gains[k], gains_at_once);
    for (size_t i = 0; i < d_links.size(); i++)
        d_links[i] = { d_runs[path].delay, {}, {}, {}, &d_gains[i * gains_at_once] };
}

//! Each input is filtered once, however many outputs there are.
void fading_processor::add_path(size_t path, const input<sample>& in, const outputs& out,
                                int count)
{
    const kernel::flush_denormals guard;
    const int ntx = d_antennas.ntx();
    for (int t = 0; t < ntx; t++) {
        d_sum.delay(count, in.signals[t], d_schedule.item(), d_runs[path], path);
        for (int r = 0; r < d_antennas.nrx(); r++)
            d_sum.weigh(out.next<sample>(r), count, d_links[r * ntx + t], path + t > 0);
    }
}

// Slow gains are interpolated linearly, along chords. The chords end on a fixed grid, so
// that the sizes of the calls make no difference.
run fading_processor::make(input<sample>& in, const outputs& out, int64_t most)
{
    const double chord = std::min(most_cycles_per_chord / d_clock.pace(), longest_chord);
    const bool is_slow = chord >= shortest_chord;
    const int64_t grid =
        is_slow ? power_of_two_from(std::llround(chord / 2)) : gains_at_once;
    const int64_t first = std::max(d_output / grid * grid, d_changed_at);
    const int64_t end = (d_output / grid + 1) * grid;
    const bool may_merge = is_slow && d_links.size() == 1; // the paths, into one filter
    const run planned = d_schedule.plan(
        std::min({ most, end - d_output, may_merge ? most : gains_at_once }));
    if (planned.count == 0)
        return planned;

    const auto count = static_cast<int>(planned.count);
    for (size_t path = 0; path < d_runs.size(); path++) {
        is_slow ? draw_chords(path, first, end) : draw_gains(path, count);
        if (may_merge)
            d_runs[path] = d_links[0];
        else
            add_path(path, in, out, count);
    }
    if (may_merge)
        d_sum.evaluate(out.next<sample>(0), count, in.signals[0], d_schedule.item(),
                       d_runs);
    d_last_run = d_schedule.times_of(d_earliest);
    d_output += planned.count;
    return d_schedule.advance(planned, planned.count);
}

timing fading_processor::timing_of(int) const
{
    return {
        d_last_run, d_schedule.times_of(d_earliest).start, { 1, 1 }, d_schedule.lead_in()
    };
}

void fading_processor::prepare(fading_command& request)
{
    if (!d_log.allows("k_factor", request.k_factor.value_or(0), 0, limits::k_factor) ||
        !d_log.allows("doppler", request.hz.value_or(0), 0,
                      limits::doppler * d_samp_rate))
        request = {};
}

void fading_processor::obey(const fading_command& request)
{
    if (!request.hz && !request.k_factor)
        return;
    d_changed_at = d_output;
    d_clock.change(d_output, request.hz ? *request.hz / d_samp_rate : d_clock.pace(),
                   request.k_factor.value_or(k_factor()));
    d_faders[0].set_k_factor(k_factor());
}

int64_t fading_processor::count_outputs(const input<sample>&, int64_t length,
                                        command_queue<fading_command>&)
{
    command_queue<fading_command> none; // as no command moves a path
    return d_schedule.count_outputs(length, none,
                                    [](delay_schedule&, const fading_command&) {});
}

} // namespace gr::fracdelay::streaming
