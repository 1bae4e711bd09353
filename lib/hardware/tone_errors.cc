// SPDX-License-Identifier: GPL-3.0-or-later
#include "hardware/tone_errors.h"

#include "design/maths.h"
#include "hardware/core_model.h"
#include <algorithm>

namespace gr::fracdelay::hardware
{
namespace
{

//! Fractions that the core can be given, evenly spread.
std::vector<double> some_fractions(const ideal_filter& ideal, int fraction_bits)
{
    if (ideal.fixed_fraction)
        return { *ideal.fixed_fraction };
    const int count = 1 << std::min(fraction_bits, 5);
    std::vector<double> fractions(count);
    for (int i = 0; i < count; i++)
        fractions[i] = 1.0 * i / count;
    fractions.push_back(1 - std::ldexp(1, -fraction_bits));
    return fractions;
}

template <class Coefficients, class Number>
auto polynomial_at(const Coefficients& lowest_first, Number x)
{
    decltype(x * lowest_first[0]) sum = 0;
    for (auto each = lowest_first.rbegin(); each != lowest_first.rend(); ++each)
        sum = sum * x + *each;
    return sum;
}

constexpr int tone_samples = 1536; //!< that a tone is run through the model for

//! The lowest tone that is run through the model, in cycles a sample.
constexpr double slowest_tone = 0.00731;

//! What rounding does to a half-scale tone, in mean squares relative to that tone.
struct rounding_effect {
    double noise; //!< the power of the rounding errors
    double added; //!< to the filter's own error, with which they may correlate
};

//! It is measured, as the rounding error is far from uniform where the filter nearly
//! copies its input. The tone must have no short period, or the errors would repeat.
rounding_effect measure_rounding(core_model& model, const datapath& path,
                                 const hardware_spec& spec, double fraction,
                                 double true_delay, double cycles)
{
    const std::vector<double> taps = taps_at(path.values, 2 * fraction - 1);
    const std::complex<double> gain = polynomial_at(taps, turn(-cycles));
    const std::complex<double> miss = gain - turn(-cycles * true_delay);
    const double amplitude = std::ldexp(1, spec.data_bits - 2);
    const std::complex<double> step = turn(cycles);
    std::vector<std::complex<double>> tone{ amplitude };
    std::vector<int64_t> samples;
    for (int n = 0; n < model.history() + tone_samples; n++) {
        samples.push_back(std::llround(tone.back().real()));
        tone.push_back(tone.back() * step);
    }
    double squares = 0;
    double products = 0;
    for (int done = 0; done < tone_samples; done += model.batch()) {
        std::copy_n(&samples[done], model.history() + model.batch(),
                    model.input() - model.history());
        std::fill_n(model.fractions(), model.batch(),
                    std::llround(std::ldexp(fraction, *spec.fraction_bits)));
        const int64_t* out = model.run(model.batch());
        for (int i = 0; i < model.batch(); i++) {
            const std::complex<double> x = tone[model.history() + done + i];
            const double rounded_by = static_cast<double>(out[i]) - (gain * x).real();
            squares += rounded_by * rounded_by;
            products += rounded_by * (miss * x).real();
        }
    }
    const double energy = tone_samples * amplitude * amplitude / 2;
    return { squares / energy, (squares + 2 * products) / energy };
}

int tones_for(const datapath& path)
{
    return 4 * static_cast<int>(path.values[0].size()) + 100;
}

//! The error at the tone that the filter misses most, with the rounding of that tone.
double error_at_worst_tone(core_model& model, const datapath& path,
                           const hardware_spec& spec, double fraction, double true_delay)
{
    const std::vector<double> taps = taps_at(path.values, 2 * fraction - 1);
    const int points = tones_for(path);
    std::pair<double, double> worst; // the error, and its tone
    for (int point = 0; point <= points; point++) {
        const double cycles = *spec.bandwidth / 2 * point / points;
        const auto miss = polynomial_at(taps, turn(-cycles)) - turn(-cycles * true_delay);
        worst = std::max(worst, { std::norm(miss), cycles });
    }
    // A little lower, since the band's edge is often a simple fraction of the rate.
    const double cycles = std::max(worst.second - 1.0 / tone_samples, slowest_tone);
    return worst.first +
           measure_rounding(model, path, spec, fraction, true_delay, cycles).added;
}

} // namespace

tone_errors worst_errors(const ideal_filter& ideal, const datapath& path,
                         const hardware_spec& spec, double enough)
{
    tone_errors worst;
    core_model model(path.nodes, static_cast<int>(path.values[0].size()), 1);
    const std::vector<double> fractions = some_fractions(ideal, *spec.fraction_bits);
    std::vector<double> noises;
    const double tone = std::max(0.4142 * *spec.bandwidth, slowest_tone);
    for (const double fraction : fractions) {
        noises.push_back(
            measure_rounding(model, path, spec, fraction, ideal.latency + fraction, tone)
                .noise);
        worst.noise = std::max(worst.noise, noises.back());
        if (worst.noise > enough)
            return { worst.noise, worst.noise, worst.noise };
    }

    // How far the true delay can lie on either side of the core's.
    const double half_lsb =
        ideal.fixed_fraction ? 0 : std::ldexp(0.5, -*spec.fraction_bits);
    const int points = tones_for(path);
    std::vector<std::complex<double>> responses(path.values.size());
    // From the band's edge, where a filter that is going to fail does so first.
    for (int point = points; point >= 0 && worst.total <= enough; point--) {
        const double cycles = *spec.bandwidth / 2 * point / points;
        for (size_t power = 0; power < responses.size(); power++)
            responses[power] = polynomial_at(path.values[power], turn(-cycles));
        const std::complex<double> sooner = turn(cycles * half_lsb);
        const std::complex<double> later = std::conj(sooner);
        for (size_t i = 0; i < fractions.size(); i++) {
            const auto ratio = polynomial_at(responses, 2 * fractions[i] - 1) *
                               turn(cycles * (ideal.latency + fractions[i]));
            worst.on_step = std::max(worst.on_step, std::norm(ratio - 1.0) + noises[i]);
            worst.total = std::max({ worst.total, worst.on_step,
                                     std::norm(ratio - sooner) + noises[i],
                                     std::norm(ratio - later) + noises[i] });
        }
    }
    if (worst.total > enough)
        return worst;

    // Near a whole sample, an output is an input plus the filter's error. Rounding then
    // enlarges an error of about an LSB, by up to 2 dB.
    for (const double end : { fractions.front(), fractions.back() }) {
        const auto error = [&](double aside) {
            return error_at_worst_tone(model, path, spec, end,
                                       ideal.latency + end + aside);
        };
        worst.on_step = std::max(worst.on_step, error(0));
        worst.total =
            std::max({ worst.total, worst.on_step, error(-half_lsb), error(half_lsb) });
    }
    return worst;
}

} // namespace gr::fracdelay::hardware
