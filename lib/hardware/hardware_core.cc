// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/hardware_core.h>

#include "design/maths.h"
#include "design/require.h"
#include "hardware/node_graph.h"
#include "hardware/window_reader.h"
#include "hardware/word_lengths.h"
#include <algorithm>

namespace gr::fracdelay
{
namespace
{

using hardware::operation;

interpolator::matrix as_column(const std::vector<double>& taps)
{
    require_range("the number of taps", taps.size(), 1, limits::sinc_taps);
    interpolator::matrix column;
    for (const double tap : taps)
        column.push_back({ require_finite("a tap", tap) });
    return column;
}

hardware_spec checked(hardware_spec spec, bool is_sinc, double usual_bandwidth)
{
    require_range("data_bits", spec.data_bits, 4, limits::data_bits);
    require_range("max_delay", spec.max_delay, 0, limits::core_delay);
    if (spec.bandwidth)
        require_bandwidth(*spec.bandwidth, 1);
    spec.bandwidth = spec.bandwidth.value_or(usual_bandwidth);
    if (spec.error_db && !(*spec.error_db < 0 && std::isfinite(*spec.error_db)))
        refuse("error_db", *spec.error_db, "finite and below 0");
    if (spec.coefficient_bits)
        require_range("coefficient_bits", *spec.coefficient_bits, 2,
                      limits::coefficient_bits);
    if (spec.fraction_bits && !(is_sinc && spec.fraction_bits == 0))
        require_range("fraction_bits", *spec.fraction_bits, 1, limits::data_bits);
    if (is_sinc)
        spec.fraction_bits = 0;
    return spec;
}

int count_of(const hardware_core& core, std::initializer_list<operation> wanted)
{
    int count = 0;
    for (const hardware_node& node : core.nodes())
        count += static_cast<int>(std::count(wanted.begin(), wanted.end(), node.op));
    return core.spec().is_complex ? 2 * count : count;
}

} // namespace

hardware_core::hardware_core(const interpolator& design, const hardware_spec& spec)
    : hardware_core(design.coefficients(), design.latency(), {}, spec,
                    defaults::bandwidth)
{
    d_design = design;
}

hardware_core::hardware_core(const sinc_design& design, const hardware_spec& spec)
    : hardware_core(as_column(design.taps), design.latency, design.fraction, spec,
                    spec.bandwidth ? 0 : design.bandwidth())
{
    d_design = design;
}

hardware_core::hardware_core(const interpolator::matrix& design, int latency,
                             std::optional<double> fraction, const hardware_spec& spec,
                             double usual_bandwidth)
    : d_latency(latency), d_fraction(fraction)
{
    const hardware::ideal_filter ideal{ hardware::centred(design), latency, fraction };
    d_spec =
        with_word_lengths(ideal, checked(spec, fraction.has_value(), usual_bandwidth));
    const hardware::datapath path = make_datapath(ideal, d_spec);
    const hardware::tone_errors errors = worst_errors(ideal, path, d_spec);
    d_nodes = path.nodes;
    d_coefficients = hardware::uncentred(path.values);
    d_error_db = to_db(errors.on_step) / 2;
    d_total_error_db = to_db(errors.total) / 2;
    d_noise_db = to_db(errors.noise) / 2;
}

int hardware_core::multipliers() const
{
    return count_of(*this, { operation::scale, operation::multiply });
}

int hardware_core::adders() const
{
    return count_of(*this, { operation::add, operation::subtract, operation::negate,
                             operation::bias, operation::bias_even });
}

int hardware_core::delay_bits() const
{
    return fraction_bits() +
           (d_spec.max_delay > 0 ? std::ilogb(d_spec.max_delay) + 1 : 0);
}

int hardware_core::pipeline() const
{
    constexpr int through_ram = 4;
    return d_nodes.back().stage + 1 + (d_spec.max_delay > 0 ? through_ram : 0);
}

void hardware_core::filter(int32_t* out, const int32_t* x, const int64_t* fractions,
                           int64_t count, int channels) const
{
    hardware::window_reader reader(*this, x, count, channels);
    const double largest = std::ldexp(1, delay_bits()) - 1;
    const int64_t one = int64_t{ 1 } << fraction_bits();
    for (int64_t n = 0; n < count; n++) {
        const int64_t delay =
            fractions ? require_range("a fraction", fractions[n], 0, largest) : 0;
        reader.read(n - std::min<int64_t>(delay >> fraction_bits(), d_spec.max_delay),
                    delay & (one - 1));
    }
    const std::vector<int32_t> outputs = reader.outputs();
    std::copy(outputs.begin(), outputs.end(), out);
}

} // namespace gr::fracdelay
