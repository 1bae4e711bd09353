// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <gnuradio/fracdelay/hardware_node.h>
#include <gnuradio/fracdelay/interpolator.h>
#include <gnuradio/fracdelay/sinc_design.h>
#include <optional>
#include <variant>

namespace gr::fracdelay
{

enum class rounding {
    floor,
    nearest,    //!< ties go up
    convergent, //!< ties go to the even value
};

enum class overflow { saturate, wrap };

//! What is asked of a hardware_core.
struct hardware_spec {
    //! The fraction of Nyquist in which errors count: 0.8, or a sinc's own.
    std::optional<double> bandwidth{};
    int data_bits = 16; //!< in and out; 4 to 24

    //! The limit on total_error_db(), below 0. If it is given, the two word lengths
    //! below default to the shortest that meet it.
    std::optional<double> error_db{};

    //! 2 to 40; by default enough to stay within 2 LSB of the unquantised design.
    std::optional<int> coefficient_bits{};
    std::optional<int> fraction_bits{}; //!< 1 to 24; by default data_bits
    fracdelay::rounding rounding = rounding::nearest;
    fracdelay::overflow overflow = overflow::saturate;
    bool is_complex = false;
    int max_delay = 0; //!< whole samples, which are kept in RAM; up to 2^20
};

/*!
 * \brief A delay filter in fixed point, as an FPGA runs it. Immutable.
 *
 * y[n] = x(n - latency() - fractions[n] / 2^fraction_bits()). A sinc's fraction is built
 * in. With a max_delay, the bits of fractions[n] above fraction_bits() count whole
 * samples, clamped to max_delay. The model, the cost and the Verilog all follow from
 * the datapath in nodes().
 */
class FRACDELAY_API hardware_core
{
public:
    //! \throws std::invalid_argument, also if spec.error_db cannot be met
    explicit hardware_core(const interpolator& design, const hardware_spec& spec = {});
    explicit hardware_core(const sinc_design& design, const hardware_spec& spec = {});

    /*!
     * \brief The core's output after a reset, bit for bit.
     * \param out, x \p count samples of \p channels interleaved values, 1 or 2
     * \param fractions one for each sample, of delay_bits() bits; null for zeros
     * \throws std::invalid_argument if a value does not fit its word
     */
    void filter(int32_t* out, const int32_t* x, const int64_t* fractions, int64_t count,
                int channels = 1) const;

    const std::variant<sinc_design, interpolator>& design() const { return d_design; }

    //! The datapath of one real channel. The last node is the output.
    const std::vector<hardware_node>& nodes() const { return d_nodes; }

    //! The quantised coefficients, laid out as by interpolator::coefficients().
    const interpolator::matrix& coefficients() const { return d_coefficients; }

    //! What was asked, with the band and the word lengths filled in.
    const hardware_spec& spec() const { return d_spec; }
    int coefficient_bits() const { return *d_spec.coefficient_bits; }
    int fraction_bits() const { return *d_spec.fraction_bits; } //!< 0 for a sinc
    int delay_bits() const; //!< fraction_bits(), plus the bits of max_delay
    std::optional<double> fixed_fraction() const { return d_fraction; } //!< a sinc's

    int ntaps() const { return static_cast<int>(d_coefficients.size()); }
    int latency() const { return d_latency; } //!< whole samples

    //! Clock cycles from accepting a sample to offering its output.
    int pipeline() const;

    int multipliers() const; //!< with both channels of a complex core
    int adders() const;      //!< likewise

    //! The worst RMS error of a half-scale tone in the band, relative to that tone. It
    //! counts the filter, its quantised coefficients and all rounding, even the input's.
    double error_db() const { return d_error_db; }

    //! As error_db(), but for any delay: up to half an LSB from the nearest fraction.
    double total_error_db() const { return d_total_error_db; }

    double noise_db() const { return d_noise_db; } //!< the rounding noise alone

private:
    hardware_core(const interpolator::matrix& design, int latency,
                  std::optional<double> fraction, const hardware_spec& spec,
                  double usual_bandwidth);

    std::variant<sinc_design, interpolator> d_design;
    hardware_spec d_spec;
    int d_latency;
    std::optional<double> d_fraction;
    std::vector<hardware_node> d_nodes;
    interpolator::matrix d_coefficients;
    double d_error_db;
    double d_total_error_db;
    double d_noise_db;
};

} // namespace gr::fracdelay
