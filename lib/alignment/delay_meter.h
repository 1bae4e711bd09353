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

    void set_reference(const T* samples) { d_reference.load(samples); }

    /*!
     * \param expected if valid and still about right, spares the search
     * \param thorough tries every frequency if need be, which finds weaker signals
     */
    measurement measure(const T* x, const measurement& expected = {},
                        bool thorough = true);

private:
    //! A signal with its mean taken out, at unit power.
    struct normalised {
        explicit normalised(int64_t length) : samples(length) {}
        void load(const T* source);
        complex_view view() const
        {
            return { samples.data(), 0, static_cast<int64_t>(samples.size()) };
        }

        volk::vector<gr_complex> samples;
        double level = 0; //!< the RMS that it had; 0 if it is silent or not finite
    };

    //! A piece of the shorter signal is short enough to match in spite of drift.
    struct piece_search {
        int64_t length;
        std::optional<correlator> finder{};
    };

    enum class tuning { none, by_steps, by_trial };

    measurement search(bool thorough);
    measurement search_piece(piece_search& piece, int64_t first, tuning how);
    measurement grow(const correlator::peak& peak, double centre, int64_t span);
    int64_t loudest(int64_t length) const;
    correlator& finder();
    correlator& finder_of(piece_search& piece);
    void release_finders();
    bool x_is_shorter() const { return d_x.samples.size() < d_reference.samples.size(); }
    complex_view shorter() const { return (x_is_shorter() ? d_x : d_reference).view(); }
    complex_view longer() const { return (x_is_shorter() ? d_reference : d_x).view(); }

    normalised d_reference;
    normalised d_x;
    int64_t d_lowest;
    int64_t d_highest;
    double d_max_freq;
    bool d_keeps_finders; // which for long signals take most of the memory
    std::optional<correlator> d_finder;
    std::array<piece_search, 2> d_pieces;
    volk::vector<gr_complex> d_piece_steps;
    warp_fitter d_fitter;
};

} // namespace gr::fracdelay::kernel
