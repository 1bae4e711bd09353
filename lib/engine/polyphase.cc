// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/polyphase.h"

#include "design/design_cache.h"
#include <map>
#include <optional>

namespace gr::fracdelay::kernel
{
namespace
{

constexpr int most_phases = 640; // 44.1 kHz to any of the usual rates
constexpr int widest_row = 96;
constexpr double least_step = 0.7; // further up, many outputs share the stages' work

//! \p time * \p phases, if that is a whole number.
std::optional<int64_t> in_phases(position time, int phases, double tolerance)
{
    const position scaled = time * phases;
    const int64_t nearest = (scaled + position::from(0.5)).whole;
    if (std::abs((scaled - position{ nearest }).to_double()) > tolerance * phases)
        return {};
    return nearest;
}

std::shared_ptr<const phase_table> tabulate(const resampling_plan& plan, int inputs,
                                            int outputs, int stride)
{
    constexpr int block = phase_table::block;
    const int rows = outputs + block;
    const int spacing = plan.spacing();
    const double step = 1.0 * spacing * inputs / outputs;
    phase_table table{
        outputs, spacing * inputs, 0, 0, {}, {}, std::vector<int>(outputs, -1)
    };
    std::vector<std::map<int, double>> responses;
    int newest = 0;
    for (int row = 0; row < rows; row++) {
        const int phase = row * inputs % outputs;
        table.samples.push_back(row * inputs / outputs * spacing);
        if (table.row_of_phase[phase] < 0)
            table.row_of_phase[phase] = row;
        responses.push_back(plan.response(1.0 * spacing * phase / outputs, step));
        table.oldest = std::min(table.oldest, responses.back().begin()->first);
        newest = std::max(newest, responses.back().rbegin()->first);
        if (newest - table.oldest >= widest_row)
            return {};
    }
    // The padding goes first, since later samples may not have come yet.
    table.width = (newest - table.oldest + block) / block * block;
    table.oldest = newest + 1 - table.width;
    table.taps.resize(static_cast<size_t>(rows) * table.width);
    for (int row = 0; row < rows; row++) {
        for (const auto& [sample, weight] : responses[row]) {
            const int tap = sample - table.oldest;
            const int lane = tap % block * stride;
            table.taps[(tap / block * rows + row) * block + lane % block + lane / block] =
                static_cast<float>(weight);
        }
    }
    return std::make_shared<const phase_table>(std::move(table));
}

} // namespace

std::shared_ptr<const phase_table>
polyphase(const std::shared_ptr<const resampling_plan>& plan, position step, int stride)
{
    if (step < position::from(least_step) || step == position{ 1 })
        return {};
    for (int outputs = phase_table::block; outputs <= most_phases; outputs++) {
        const auto inputs = in_phases(step, outputs, 0x1p-62);
        if (!inputs)
            continue;

        static design_cache<
            std::tuple<std::shared_ptr<const resampling_plan>, int64_t, int, int>,
            std::shared_ptr<const phase_table>>
            known(100);
        return known.get({ plan, *inputs, outputs, stride }, [&] {
            return tabulate(*plan, static_cast<int>(*inputs), outputs, stride);
        });
    }
    return {};
}

int row_at(const phase_table& table, position time)
{
    const auto phase = in_phases({ 0, time.fraction }, table.outputs, time_tolerance);
    return phase && *phase < table.outputs ? table.row_of_phase[*phase] : -1;
}

} // namespace gr::fracdelay::kernel
