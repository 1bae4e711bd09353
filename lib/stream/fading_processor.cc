// SPDX-License-Identifier: GPL-3.0-or-later
#include "stream/fading_processor.h"

#include "design/maths.h"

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
      d_faders(kernel::fader::for_paths(settings.profile, settings.seed)),
      d_gains(d_faders.size() * gains_at_once),
      d_clock(settings.doppler / d_samp_rate),
      d_k_factor(settings.profile.k_factor)
{
    for (const double delay : d_delays)
        d_runs.push_back({ position::from(delay), {}, {} });
}

void fading_processor::begin(const extent& in, bool new_run)
{
    d_schedule.begin(in);
    if (!new_run)
        return;
    d_clock = kernel::fading_clock(d_clock.pace());
    d_output = d_changed_at = 0;
}

std::complex<double> fading_processor::gain_at(size_t path, int64_t output)
{
    return d_faders[path].at(d_clock.time_of(output));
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
    const run planned = d_schedule.plan(std::min(most, end - d_output));
    if (planned.count == 0)
        return planned;

    for (size_t i = 0; i < d_runs.size(); i++) {
        kernel::path_run& path = d_runs[i];
        if (is_slow) {
            const std::complex<double> start = gain_at(i, first);
            path.slope = (gain_at(i, end) - start) / static_cast<double>(end - first);
            path.gain = start + static_cast<double>(d_output - first) * path.slope;
            path.gains = nullptr;
        } else {
            sample* gains = &d_gains[i * gains_at_once];
            for (int64_t k = 0; k < planned.count; k++)
                gains[k] = gain_at(i, d_output + k);
            path = { path.delay, {}, {}, {}, gains };
        }
    }
    d_sum.evaluate(out.next<sample>(0), planned.count, in.signals[0], d_schedule.item(),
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
    if (request.hz)
        d_clock.set_pace(d_changed_at = d_output, *request.hz / d_samp_rate);
    if (request.k_factor) {
        d_faders[0].set_k_factor(d_k_factor = *request.k_factor);
        d_changed_at = d_output;
    }
}

int64_t fading_processor::count_outputs(const input<sample>&, int64_t length,
                                        command_queue<fading_command>&)
{
    command_queue<fading_command> none; // as no command moves a path
    return d_schedule.count_outputs(length, none,
                                    [](delay_schedule&, const fading_command&) {});
}

} // namespace gr::fracdelay::streaming
