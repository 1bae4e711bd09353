// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "alignment/warp_fitter.h"
#include <cstdint>
#include <optional>

namespace gr::fracdelay::kernel
{

//! Finds the strongest path between two signals: searches for a rough match, then fits
//! it.
class path_finder
{
public:
    //! The signals must outlive it. Lags that leave too little overlap are not searched,
    //! whatever \p max_lag is.
    path_finder(const prepared_signal& reference, const prepared_signal& x,
                int64_t max_lag, tuner_offsets offsets);
    path_finder(const path_finder&) = delete;
    path_finder& operator=(const path_finder&) = delete;

    //! Makes later calls free of planning and allocation.
    void prepare();

    //! Whether \p lag is among those searched, but for noise.
    bool searches(double lag) const;

    //! \param expected, thorough as for delay_meter::measure()
    measurement find(const measurement& expected, bool thorough);

private:
    //! A piece of the shorter signal is short enough to match in spite of drift.
    struct piece_search {
        int64_t length;
        std::optional<correlator> finder{};
    };

    enum class tuning { none, differential, by_trial };

    measurement search(bool thorough);
    measurement search_pieces(measurement best, bool thorough);
    measurement strongest_path(const measurement& known);
    measurement search_piece(piece_search& piece, int64_t first, tuning how,
                             double to_beat);
    measurement grow(const correlator::peak& peak, double centre, int64_t span);
    int64_t loudest(int64_t length) const;
    correlator& finder();
    correlator& finder_of(piece_search& piece);
    void release_finders();
    bool x_is_shorter() const { return d_x.view().end < d_reference.view().end; }
    complex_view shorter() const { return (x_is_shorter() ? d_x : d_reference).view(); }
    complex_view longer() const { return (x_is_shorter() ? d_reference : d_x).view(); }

    const prepared_signal& d_reference;
    const prepared_signal& d_x;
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
