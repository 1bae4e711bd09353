// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/fracdelay/api.h>
#include <gnuradio/fracdelay/defaults.h>
#include <memory>
#include <optional>
#include <vector>

namespace gr::fracdelay
{

/*!
 * \brief The coefficients of a Farrow filter: each tap is a polynomial in the fraction.
 *
 * The filter delays by latency() + fraction. An immutable value, cheap to copy. Except
 * in coefficient(), an argument out of range throws std::invalid_argument.
 */
class FRACDELAY_API interpolator
{
public:
    //! A row per tap, newest sample first; a column per power, highest first.
    using matrix = std::vector<std::vector<double>>;

    //! From your own coefficients: 1 to 512 rows of 1 to 16 finite numbers.
    explicit interpolator(const matrix& coefficients);

    //! The polynomial through order + 1 samples. \param order 1 to 15
    static interpolator lagrange(int order = 3);

    //! The piecewise-parabolic interpolator: four taps, of order 2.
    //! \param alpha 0 (linear) to 1; 0.5 needs the fewest multiplies
    static interpolator parabolic(double alpha = 0.5);

    /*!
     * \brief Close to the least worst-case error that this size allows.
     * \param ntaps 2 to 512; an odd length starts with a zero tap
     * \param order 1 to 15
     * \param bandwidth fraction of Nyquist, above 0 and up to 0.98
     */
    static interpolator minimax(int ntaps, int order, double bandwidth);

    /*!
     * \brief The fewest taps, then the lowest order, that meet a specification. Cached.
     * \param bandwidth fraction of Nyquist, above 0 and up to 0.98
     * \param error_db worst error in that band, from -120 to below 0
     */
    static interpolator for_spec(double bandwidth = defaults::bandwidth,
                                 double error_db = defaults::error_db);

    /*!
     * \brief The filter of a block or function: \p given, or else for_spec().
     *
     * A given filter is used as it is. It is refused if it misses an \p error_db other
     * than the default, within \p bandwidth.
     */
    static interpolator choose(const std::optional<interpolator>& given, double bandwidth,
                               double error_db);

    int ntaps() const { return static_cast<int>(d_values->size()) / (d_order + 1); }
    int order() const { return d_order; }
    int latency() const { return (ntaps() - 1) / 2; } //!< whole samples

    matrix coefficients() const;

    //! What multiplies fraction^power in a tap; tap < ntaps(), power <= order().
    double coefficient(int tap, int power) const
    {
        return (*d_values)[tap * (d_order + 1) + power];
    }

    //! The FIR filter, newest sample first, at a \p fraction from 0 to 1.
    std::vector<double> taps(double fraction) const;

    //! The worst 20 log10 |H - ideal| over all fractions, from DC to \p bandwidth (a
    //! fraction of Nyquist, above 0 and up to 1).
    double error_db(double bandwidth) const;

    //! Multiplies per real sample in hardware: in each branch, the distinct magnitudes
    //! other than 0 and powers of two, plus order() for Horner's rule.
    int multiplies() const;

    bool operator==(const interpolator& other) const;

private:
    friend struct interpolator_builder;
    interpolator(int order, std::vector<double> values);

    int d_order = 0;
    std::shared_ptr<const std::vector<double>> d_values; // by tap, lowest power first
};

} // namespace gr::fracdelay
