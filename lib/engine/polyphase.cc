// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/polyphase.h"

#include "design/design_cache.h"
#include "design/maths.h"

namespace gr::fracdelay::kernel
{
namespace
{

constexpr int most_phases = 1024;
constexpr size_t most_bytes = 400'000; // of taps, which should stay in the second cache
constexpr double least_step = 0.3;     // further up, many outputs share the stages' work

//! \p time * \p phases, if that is a whole number.
std::optional<int64_t> in_phases(position time, int phases, double tolerance)
{
    const position scaled = time * phases;
    const int64_t nearest = (scaled + position::from(0.5)).whole;
    if (std::abs((scaled - position{ nearest }).to_double()) > tolerance * phases)
        return {};
    return nearest;
}

//! How often the ratio's period is repeated, so that the last strip overlaps by little.
int repeats_for(int phases, int strip_outputs)
{
    int repeats = 1;
    while (16 * ((strip_outputs - repeats * phases % strip_outputs) % strip_outputs) >
           repeats * phases)
        repeats++;
    return repeats;
}

//! Drops weights from each end while they sum to no more than \p negligible.
resampling_plan::weights trimmed(const resampling_plan::weights& all, double negligible)
{
    const auto first_kept = [&](auto weight) {
        double sum = std::abs(*weight);
        while (sum <= negligible)
            sum += std::abs(*++weight);
        return weight;
    };
    const auto first = first_kept(all.values.begin());
    return { all.first + static_cast<int>(first - all.values.begin()),
             { first, first_kept(all.values.rbegin()).base() } };
}

std::shared_ptr<const polyphase> tabulate(const resampling_plan& plan, int inputs,
                                          int phases, int strip_outputs, int stride)
{
    const int repeats = repeats_for(phases, strip_outputs);
    polyphase made{};
    made.output_of_phase.resize(phases);
    band_matrix& matrix = made.matrix;
    matrix.outputs = repeats * phases;
    matrix.inputs = repeats * inputs;
    matrix.strip_outputs = strip_outputs;
    const double step = 1.0 * inputs / phases;
    const double taps = plan.is_sharp() ? 2 * plan.farrow.reach + 2 + step * strip_outputs
                                        : step * plan.main_filter.ntaps();
    if (taps * matrix.outputs * stride * sizeof(float) > most_bytes)
        return {};

    // A strip's first output holds its largest terms while the sum runs on to the last
    // one's, and each of those steps rounds it.
    constexpr int most_skew = 24;
    if (plan.worst_error < 2 * float_rounding && step * strip_outputs > most_skew)
        return {};

    // Where the ends of two filters meet, their product is lost in a float's rounding.
    const double negligible = std::min(plan.worst_error / 250, 4e-7);
    std::vector<resampling_plan::weights> rows;
    for (int output = 0; output < matrix.outputs; output++) {
        const int phase = output * inputs % phases;
        if (output < phases)
            made.output_of_phase[phase] = output;
        rows.push_back(trimmed(plan.response(1.0 * phase / phases, step), negligible));
        rows.back().first += output * inputs / phases;
    }
    for (int first = 0; first < matrix.outputs; first += strip_outputs) {
        const int output = std::min(first, matrix.outputs - strip_outputs);
        int oldest = INT32_MAX;
        for (int i = output; i < output + strip_outputs; i++)
            oldest = std::min(oldest, rows[i].first);
        for (int i = output; i < output + strip_outputs; i++)
            matrix.strip_inputs = std::max(
                matrix.strip_inputs,
                rows[i].first + static_cast<int>(rows[i].values.size()) - oldest);
        matrix.strips.push_back({ output, oldest });
    }

    const int lanes = strip_outputs * stride;
    for (const band_matrix::strip& strip : matrix.strips) {
        for (int i = 0; i < matrix.strip_inputs * lanes; i++) {
            const resampling_plan::weights& row = rows[strip.output + i % lanes / stride];
            const auto tap = static_cast<size_t>(strip.input + i / lanes - row.first);
            matrix.taps.push_back(
                tap < row.values.size() ? static_cast<float>(row.values[tap]) : 0);
        }
    }
    return std::make_shared<const polyphase>(std::move(made));
}

} // namespace

std::shared_ptr<const polyphase>
polyphase::of(const std::shared_ptr<const resampling_plan>& plan, position step,
              int strip_outputs, int stride)
{
    // At a step of 1 or 2, the stages have no need of the Farrow filter.
    if (step < position::from(least_step) || step.fraction == 0)
        return {};
    for (int phases = 2; phases <= most_phases; phases++) {
        const auto inputs = in_phases(step, phases, 0x1p-62);
        if (!inputs)
            continue;

        static design_cache<
            std::tuple<std::shared_ptr<const resampling_plan>, int64_t, int, int, int>,
            std::shared_ptr<const polyphase>>
            known(100);
        return known.get({ plan, *inputs, phases, strip_outputs, stride }, [&] {
            return tabulate(*plan, static_cast<int>(*inputs), phases, strip_outputs,
                            stride);
        });
    }
    return {};
}

std::optional<polyphase::place> polyphase::place_of(position time) const
{
    // Just past the time, so that rounding does not put it before its sample.
    time = time + position::from(time_tolerance / 2);
    const auto phases = static_cast<int>(output_of_phase.size());
    const auto phase = in_phases({ 0, time.fraction }, phases, time_tolerance);
    if (!phase || *phase == phases)
        return {};
    const int output = output_of_phase[*phase];
    return place{ time.whole - int64_t{ output } * matrix.inputs / matrix.outputs,
                  output };
}

} // namespace gr::fracdelay::kernel
