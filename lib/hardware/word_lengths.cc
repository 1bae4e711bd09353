// SPDX-License-Identifier: GPL-3.0-or-later
#include "hardware/word_lengths.h"

#include "design/maths.h"
#include "design/require.h"
#include <algorithm>

namespace gr::fracdelay::hardware
{
namespace
{

constexpr int fewest_coefficient_bits = 2;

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
             open.data_bits++) {
            if (!meets_error(ideal, with_ample_words(ideal, open)))
                continue;
            const char* opened = "with coefficient_bits and fraction_bits left open";
            refuse("error_db", *spec.error_db,
                   open.data_bits == spec.data_bits
                       ? fmt::format("{}; it is reached {}", refusal, opened)
                       : fmt::format("{}; data_bits={} reaches it{}{}", refusal,
                                     open.data_bits, lifted ? ", " : "",
                                     lifted ? opened : ""));
        }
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
