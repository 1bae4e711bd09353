// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "alignment/path_finder.h"
#include "alignment/whitener.h"
#include <cstdint>
#include <optional>

namespace gr::fracdelay::kernel
{

//! \p max_freq, if it suits such samples.
//! \throws std::invalid_argument
double checked_max_freq(double max_freq, bool is_complex);

/*!
 * \brief Measures signals against a reference.
 *
 * The plain signals give the finest answer, and find a narrow band in white noise. The
 * whitened ones find what is shared under louder sounds, and so have the last word.
 */
template <class T>
class delay_meter
{
public:
    //! Lags that leave too little overlap are not searched, whatever \p max_lag is.
    //! \param max_freq with none, any offset that shows above the noise is measured
    delay_meter(int64_t reference_length, int64_t x_length, int64_t max_lag,
                std::optional<double> max_freq);

    //! Makes later calls free of planning and allocation.
    void prepare() { d_finder.prepare(); }

    //! The samples must outlive the calls of measure().
    void set_reference(const T* samples)
    {
        d_reference_source = samples;
        d_loaded.reset();
    }

    /*!
     * \param expected if valid and still about right, spares the search
     * \param thorough tries every frequency if need be, which finds weaker signals.
     * Otherwise a new signal must show under the treatment that \p expected names.
     * \param may_be_tones lets signals that share nothing else be matched by their tones
     */
    measurement measure(const T* x, const measurement& expected = {},
                        bool thorough = true, bool may_be_tones = true);

private:
    measurement acquire(const T* x, bool thorough, bool may_be_tones);
    measurement match(const T* x, treatment how, const measurement& expected,
                      bool thorough);

    const T* d_reference_source = nullptr;
    std::optional<treatment> d_loaded; // how d_reference is treated, if it can be reused
    prepared_signal d_reference;
    prepared_signal d_x;
    std::optional<double> d_max_freq;
    std::optional<whitener> d_whitener;
    path_finder d_finder;
};

} // namespace gr::fracdelay::kernel
