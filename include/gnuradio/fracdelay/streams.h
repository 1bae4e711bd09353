// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <gnuradio/fracdelay/defaults.h>
#include <gnuradio/fracdelay/interpolator.h>
#include <memory>
#include <optional>

namespace gr::fracdelay::arrays
{

/*!
 * \brief An array function for a signal that comes in chunks, in fixed memory.
 *
 * T is float or std::complex<float>. The outputs of process() and then of flush() join up
 * to what the array function gives for the whole signal.
 *
 * A bad argument throws std::invalid_argument.
 */
template <class T>
class FRACDELAY_API stream
{
public:
    stream(stream&&) noexcept;
    stream& operator=(stream&&) noexcept;
    ~stream();

    //! The most outputs that process() writes for \p count inputs. For flush(), pass 0.
    int64_t room_for(int64_t count) const;

    //! Takes \p count inputs, and returns how many outputs it wrote.
    int64_t process(T* out, const T* x, int64_t count);

    //! Ends the signal, returns how many outputs were left, and starts afresh with the
    //! last delay or rates that were set.
    int64_t flush(T* out);

    //! Promises that no setter follows. If called before any input, the stream keeps no
    //! past for one, which saves up to 3 MB.
    void fix();

protected:
    struct state;
    explicit stream(std::unique_ptr<state> made);

    std::unique_ptr<state> d_state;
};

//! See resample().
template <class T>
struct FRACDELAY_API resample_stream : stream<T> {
    resample_stream(double in_rate, double out_rate,
                    double bandwidth = defaults::resampler_bandwidth,
                    double error_db = defaults::error_db,
                    const std::optional<interpolator>& design = {},
                    double stopband = defaults::stopband);

    //! From the next output on. The ratio must stay from 1/1024 to 1024.
    void set_in_rate(double in_rate);
    void set_out_rate(double out_rate);
};

//! See delay().
template <class T>
struct FRACDELAY_API delay_stream : stream<T> {
    //! \param delay samples, within 2^26 of 0
    //! \param least_delay the smallest delay in a group of streams. Given the same value,
    //! they look equally far ahead, and so return equally many outputs from each call
    //! \param carrier as for farrow_delay::make()
    explicit delay_stream(double delay,
                          const interpolator& design = interpolator::for_spec(),
                          std::optional<double> least_delay = {}, double carrier = 0);

    using stream<T>::process;

    //! As stream::process(), with a value for each input that is added to the delay of
    //! the output of the same number.
    int64_t process(T* out, const T* x, int64_t count, const double* added,
                    std::optional<double> least_delay = {});

    /*!
     * \brief Glides to \p delay over the next \p ramp outputs; 0 jumps.
     *
     * The stream keeps the past for its longest delay so far, plus 2^18 samples. A jump
     * further back waits until its past has been kept.
     */
    void set_delay(double delay, double ramp = 0, std::optional<double> least_delay = {});

    //! The delay of the next output, in samples.
    double delay() const;
};

} // namespace gr::fracdelay::arrays
