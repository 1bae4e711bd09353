// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/trajectory.h"
#include "simd/vector_loops.h"
#include "timing/edge_filters.h"
#include "timing/symbol_clock.h"
#include "timing/tone_guard.h"
#include <array>
#include <cstdint>
#include <volk/volk_alloc.hh>

namespace gr::fracdelay::kernel
{

/*!
 * \brief Measures the symbol clock's phase in the two edges of a signal's band.
 *
 * Symbols repeat their spectrum at the symbol rate, so both edges carry the same data,
 * and their product is a spectral line at that rate, whatever the carrier and the
 * constellation. Unlike the line in the signal's power, it is there in a square wave too.
 *
 * A reading is that product over the edges' power, around one sample. Its angle is how
 * far the clock is ahead of a nominal one that ticks at that sample. Its magnitude, up to
 * 1, is how coherent the edges are, and does not depend on the signal's level.
 */
template <class T>
class timing_line
{
public:
    //! \param most_ahead a limit in samples on reach() + 2 spacing(), met if possible
    explicit timing_line(const clock_settings& settings, int64_t most_ahead = forever);

    int64_t spacing() const { return int64_t{ d_hop } * d_decimation; } //!< of readings
    int64_t reach() const; //!< samples that a reading uses, on either side

    //! Cycles of the line in a symbol: 2 for OQPSK, whose rails take turns.
    int cycles_per_symbol() const { return d_kind == detector::oqpsk ? 2 : 1; }

    //! Its cycles from one reading to the next, at this period.
    double cycles_apart(double sps) const
    {
        return cycles_per_symbol() * static_cast<double>(spacing()) / sps;
    }

    //! What a reading of noise adds to the variance of a long sum of them.
    double variance() const { return d_variance; }

    //! How many independent values a reading's level amounts to.
    double level_looks() const { return d_level_looks; }

    //! Forgets the carrier, and any tone.
    void start()
    {
        d_lag_product = d_gain_by_moving = 0;
        d_lag_count = 0;
        d_tone.start();
        d_is_clean = false;
    }

    //! \p count readings from sample \p centre on. Silence, or a NaN in reach, gives 0.
    void measure(line_reading* out, int64_t count, const signal_view<T>& x,
                 int64_t centre);

private:
    static constexpr int batch = 64; // readings

    using batch_sums = std::array<loops::line_sums, batch>;

    void design_window(double sps);
    void measure_batch(line_reading* out, int count, const signal_view<T>& x,
                       int64_t centre);
    signal_view<T> condense(const signal_view<T>& x, int64_t from, int64_t count);
    double band_centre(const signal_view<T>& x, double memory);
    batch_sums sum_edges(const edge_filters& edges, int count, signal_view<T> x);
    signal_view<T> try_moved(batch_sums& sums, int count, const signal_view<T>& x,
                             double frequency);
    signal_view<T> phase_steps(const signal_view<T>& x, int64_t count);
    void square_edges(int count);
    int stride() const { return d_kind == detector::oqpsk ? 1 : floats_in<T>; }

    detector d_kind;
    int d_decimation; // the members below count decimated samples
    int d_hop;
    int d_lag;           // over which MSK's phase steps are taken
    double d_off_centre; // cycles per sample; a band further off is recentred
    double d_variance = 0;
    double d_level_looks = 0;
    double d_gain_by_moving = 0;        // the coherence recently gained by recentring
    double d_lag_count = 0;             // the samples in the product below
    std::complex<double> d_lag_product; // its angle is the band's centre
    edge_filters d_selective;
    edge_filters d_tolerant; // never longer than d_selective
    // False if the two filters are equal, and for a loop, which uses no products.
    bool d_reads_twice;
    bool d_is_clean = false;
    tone_guard d_tone;
    volk::vector<float> d_window[3];
    volk::vector<T> d_condensed;
    volk::vector<T> d_moved;
    volk::vector<T> d_cosines;
    volk::vector<T> d_sines;
};

} // namespace gr::fracdelay::kernel
