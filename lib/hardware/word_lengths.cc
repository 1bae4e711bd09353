// SPDX-License-Identifier: GPL-3.0-or-later
#include "hardware/word_lengths.h"

#include "design/maths.h"
#include "design/require.h"
#include "hardware/core_model.h"
#include <algorithm>

namespace gr::fracdelay::hardware
{
namespace
{

constexpr int fewest_coefficient_bits = 2;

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

std::vector<double> taps_at(const branches& filter, double u)
{
    std::vector<double> taps(filter[0].size());
    for (auto branch = filter.rbegin(); branch != filter.rend(); ++branch)
        for (size_t k = 0; k < taps.size(); k++)
            taps[k] = taps[k] * u + (*branch)[k];
    return taps;
}

//! The power of the rounding noise, relative to a half-scale tone. It is measured, as the
//! rounding error is far from uniform where the filter nearly copies its input.
double rounding_noise(core_model& model, const datapath& path, const hardware_spec& spec,
                      double fraction)
{
    // A frequency with no short period, so that the rounding errors do not repeat.
    const double cycles = std::max(0.4142 * *spec.bandwidth, 0.00731);
    const std::vector<double> taps = taps_at(path.values, 2 * fraction - 1);
    const std::complex<double> gain = polynomial_at(taps, turn(-cycles));
    const double amplitude = std::ldexp(1, spec.data_bits - 2);
    const std::complex<double> step = turn(cycles);
    std::complex<double> tone = amplitude;
    std::vector<int64_t> samples;
    std::vector<double> exact;
    constexpr int count = 1536;
    for (int n = 0; n < model.history() + count; n++, tone *= step) {
        samples.push_back(std::llround(tone.real()));
        exact.push_back((gain * tone).real());
    }
    double sum = 0;
    for (int done = 0; done < count; done += model.batch()) {
        std::copy_n(&samples[done], model.history() + model.batch(),
                    model.input() - model.history());
        std::fill_n(model.fractions(), model.batch(),
                    std::llround(std::ldexp(fraction, *spec.fraction_bits)));
        const int64_t* out = model.run(model.batch());
        for (int i = 0; i < model.batch(); i++)
            sum += std::pow(
                static_cast<double>(out[i]) - exact[model.history() + done + i], 2);
    }
    return sum / count / (amplitude * amplitude / 2);
}

//! The most that two filters' outputs can differ for any input, relative to full scale.
double distance(const branches& a, const branches& b)
{
    double most = 0;
    for (int i = -32; i <= (a.size() > 1 ? 32 : -32); i++) {
        const std::vector<double> first = taps_at(a, i / 32.0);
        const std::vector<double> second = taps_at(b, i / 32.0);
        double sum = 0;
        for (size_t k = 0; k < first.size(); k++)
            sum += std::abs(first[k] - second[k]);
        most = std::max(most, sum);
    }
    return most;
}

//! Uses a period (see integer_filter) only if that makes the coefficients exact.
integer_filter quantised(const branches& ideal, int bits)
{
    integer_filter repeating(ideal, bits, repeating_period(ideal));
    if (repeating.period == 0 || distance(repeating.values(64), ideal) < 1e-12)
        return repeating;
    return { ideal, bits, 0 };
}

//! The fewest coefficient bits that add at most half an LSB of error to the output.
int faithful_coefficient_bits(const branches& ideal, int data_bits)
{
    for (int bits = fewest_coefficient_bits; bits <= limits::coefficient_bits; bits++)
        if (distance(quantised(ideal, bits).values(datapath::gain_bits(data_bits)),
                     ideal) <= std::ldexp(1, -data_bits))
            return bits;
    refuse("coefficient_bits", "left open",
           fmt::format("given: this design needs more than {} to be within 2 LSB",
                       limits::coefficient_bits));
}

double total_error(const ideal_filter& ideal, const hardware_spec& spec, double enough)
{
    return worst_errors(ideal, make_datapath(ideal, spec), spec, enough).total;
}

bool meets_error(const ideal_filter& ideal, const hardware_spec& spec)
{
    const double allowed = from_db(2 * *spec.error_db);
    return total_error(ideal, spec, allowed) <= allowed;
}

//! Fills in the missing word lengths, so long that more bits would not lower the error.
hardware_spec with_ample_words(const ideal_filter& ideal, hardware_spec spec)
{
    if (!spec.coefficient_bits)
        spec.coefficient_bits =
            faithful_coefficient_bits(ideal.values, spec.data_bits + 1);
    if (!spec.fraction_bits)
        spec.fraction_bits = std::min(spec.data_bits + 5, limits::data_bits);
    return spec;
}

[[noreturn]] void refuse_error(const ideal_filter& ideal, const hardware_spec& spec)
{
    const auto reached = [&](const hardware_spec& trial) {
        return to_db(total_error(ideal, with_ample_words(ideal, trial), 1e300)) / 2;
    };
    const auto refusal = fmt::format("{:.1f} or more with these word lengths",
                                     std::ceil(10 * reached(spec)) / 10);
    hardware_spec open = spec;
    for (const bool lifted : { false, true }) {
        if (lifted) {
            open.coefficient_bits.reset();
            if (!ideal.fixed_fraction)
                open.fraction_bits.reset();
        }
        for (open.data_bits = spec.data_bits; open.data_bits <= limits::data_bits;
             open.data_bits++)
            if (meets_error(ideal, with_ample_words(ideal, open)))
                refuse("error_db", *spec.error_db,
                       fmt::format(
                           "{}; data_bits={} reaches it{}", refusal, open.data_bits,
                           lifted ? ", with coefficient_bits and fraction_bits left open"
                                  : ""));
    }
    open.data_bits = limits::data_bits;
    refuse("error_db", *spec.error_db,
           fmt::format("{}; even with {} data bits, this design errs by {:.1f} dB up to "
                       "{:.4g} of Nyquist",
                       refusal, open.data_bits, reached(open), *spec.bandwidth));
}

} // namespace

datapath make_datapath(const ideal_filter& ideal, const hardware_spec& spec)
{
    return { quantised(ideal.values, *spec.coefficient_bits), spec };
}

tone_errors worst_errors(const ideal_filter& ideal, const datapath& path,
                         const hardware_spec& spec, double enough)
{
    tone_errors worst;
    core_model model(path.nodes, static_cast<int>(path.values[0].size()), 1);
    const std::vector<double> fractions = some_fractions(ideal, *spec.fraction_bits);
    std::vector<double> noises;
    for (const double fraction : fractions) {
        noises.push_back(rounding_noise(model, path, spec, fraction));
        worst.noise = std::max(worst.noise, noises.back());
        if (worst.noise > enough)
            return { worst.noise, worst.noise, worst.noise };
    }

    const double lsb = ideal.fixed_fraction ? 0 : std::ldexp(1, -*spec.fraction_bits);
    // How far the true delay can lie on either side of the core's.
    const double below = spec.cut_fraction ? 0 : lsb / 2;
    const double above = lsb - below;
    const int points = 4 * static_cast<int>(path.values[0].size()) + 100;
    std::vector<std::complex<double>> responses(path.values.size());
    // From the band's edge, where a filter that is going to fail does so first.
    for (int point = points; point >= 0 && worst.total <= enough; point--) {
        const double cycles = *spec.bandwidth / 2 * point / points;
        for (size_t power = 0; power < responses.size(); power++)
            responses[power] = polynomial_at(path.values[power], turn(-cycles));
        const std::complex<double> sooner = turn(cycles * below);
        const std::complex<double> later = turn(-cycles * above);
        for (size_t i = 0; i < fractions.size(); i++) {
            const auto ratio = polynomial_at(responses, 2 * fractions[i] - 1) *
                               turn(cycles * (ideal.latency + fractions[i]));
            worst.on_step = std::max(worst.on_step, std::norm(ratio - 1.0) + noises[i]);
            worst.total = std::max({ worst.total, worst.on_step,
                                     std::norm(ratio - sooner) + noises[i],
                                     std::norm(ratio - later) + noises[i] });
        }
    }
    return worst;
}

hardware_spec with_word_lengths(const ideal_filter& ideal, hardware_spec spec)
{
    if (!spec.error_db) {
        if (!spec.coefficient_bits)
            spec.coefficient_bits =
                faithful_coefficient_bits(ideal.values, spec.data_bits);
        spec.fraction_bits = spec.fraction_bits.value_or(spec.data_bits);
        return spec;
    }
    hardware_spec found = with_ample_words(ideal, spec);
    if (!meets_error(ideal, found))
        refuse_error(ideal, spec);

    // Shorten the two words in turn, so that neither takes all the margin. Coefficients
    // may round luckily, so a length that fails does not rule out a shorter one.
    const auto shorten = [&](std::optional<int> hardware_spec::*word, int fewest) {
        for (hardware_spec trial = found; !(spec.*word) && --*(trial.*word) >= fewest;) {
            if (meets_error(ideal, trial)) {
                found = trial;
                return true;
            }
        }
        return false;
    };
    for (bool shorter = true; shorter;) {
        shorter = shorten(&hardware_spec::fraction_bits, 1);
        shorter |= shorten(&hardware_spec::coefficient_bits, fewest_coefficient_bits);
    }
    return found;
}

} // namespace gr::fracdelay::hardware
