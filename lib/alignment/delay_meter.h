// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "alignment/warp_fitter.h"
#include <cstdint>
#include <optional>

namespace gr::fracdelay::kernel
{

//! \p max_freq, if it suits such samples.
//! \throws std::invalid_argument
double checked_max_freq(double max_freq, bool is_complex);

//! Measures signals against a reference: searches for a rough match, then fits it.
template <class T>
class delay_meter
{
public:
    //! Lags that leave too little overlap are not searched, whatever \p max_lag is.
    delay_meter(int64_t reference_length, int64_t x_length, int64_t max_lag,
                double max_freq);

    //! Makes later calls free of planning and allocation.
    void prepare();

    //! The samples must outlive the calls of measure().
    void set_reference(const T* samples)
    {
        d_reference_source = samples;
        d_reference_is_loaded = false;
    }

    /*!
     * \param expected if valid and still about right, spares the search
     * \param thorough tries every frequency if need be, which finds weaker signals
     * \param may_be_tones lets signals that share nothing else be matched by their tones
     */
    measurement measure(const T* x, const measurement& expected = {},
                        bool thorough = true, bool may_be_tones = true);

private:
    //! A piece of the shorter signal is short enough to match in spite of drift.
    struct piece_search {
        int64_t length;
        std::optional<correlator> finder{};
    };

    enum class tuning { none, differential, by_trial };

    measurement match(const T* x, const measurement& expected, bool thorough,
                      bool keeps_tones);
    measurement search(bool thorough);
    measurement search_pieces(measurement best, bool thorough);
    measurement strongest_path(const measurement& known);
    measurement search_piece(piece_search& piece, int64_t first, tuning how);
    measurement grow(const correlator::peak& peak, double centre, int64_t span);
    int64_t loudest(int64_t length) const;
    correlator& finder();
    correlator& finder_of(piece_search& piece);
    void release_finders();
    bool x_is_shorter() const { return d_x.view().end < d_reference.view().end; }
    complex_view shorter() const { return (x_is_shorter() ? d_x : d_reference).view(); }
    complex_view longer() const { return (x_is_shorter() ? d_reference : d_x).view(); }

    const T* d_reference_source = nullptr;
    bool d_reference_is_loaded = false;
    prepared_signal d_reference;
    prepared_signal d_x;
    int64_t d_lowest;
    int64_t d_highest;
    double d_max_freq;
    bool d_keeps_finders; // false for long signals, whose correlators are large
    std::optional<correlator> d_finder;
    std::array<piece_search, 2> d_pieces;
    volk::vector<gr_complex> d_piece_differential;
    warp_fitter d_fitter;
};

} // namespace gr::fracdelay::kernel
