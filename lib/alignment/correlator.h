// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <gnuradio/fft/fft.h>
#include <gnuradio/fracdelay/farrow_kernel.h>

namespace gr::fracdelay::kernel
{

using complex_view = signal_view<gr_complex>;

//! How many samples of a reference have a partner in x, \p lag samples later.
inline int64_t overlap(const complex_view& reference, const complex_view& x, int64_t lag)
{
    return std::min(reference.end, x.end - lag) -
           std::max(reference.first, x.first - lag);
}

//! Finds the lag at which two signals match best. The reference starts at 0.
class correlator
{
public:
    struct peak {
        int64_t lag;
        double fraction; //!< of a sample, to add to that; 0 if it had no rival
        int64_t width;   //!< distance to the farthest lag at half its height
        int64_t rival;   //!< likewise at nine tenths, among the lags allowed
        double freq;     //!< cycles per sample
        double score;    //!< the squared correlation coefficient times the overlap
    };

    //! Searches lags from \p lowest (at most 0) to \p highest (at least 0).
    //! \param tunes whether frequencies are searched too, for which the reference's
    //! length has to be a power of two
    correlator(int64_t reference_length, int64_t x_length, int64_t lowest,
               int64_t highest, bool tunes = false);

    peak search(const complex_view& reference, const complex_view& x,
                double max_freq = 0);

private:
    void transform(volk::vector<gr_complex>& spectra, const complex_view& signal,
                   int64_t first, int64_t taken);
    bool correlate_block(int64_t block, int shift);
    void correlate(int shift);
    int best_shift(int most);

    struct crest {
        int64_t lag;
        double fraction;
        float score;
    };

    void score_lags(const complex_view& reference, const complex_view& x);
    static bool is_higher(const crest& a, const crest& b) { return a.score > b.score; }
    void find_crests();
    void interpolate_crests(int shift);
    float score(int64_t lag) const { return d_scores[lag - d_first_lag]; }
    int64_t last_lag() const { return d_first_lag + d_lag_blocks * d_block; }

    int64_t d_lowest;
    int64_t d_highest;
    int d_block; // samples and lags are both cut into blocks, so the FFT stays small
    int64_t d_first_lag;
    int64_t d_lag_blocks;
    int64_t d_empty_blocks = 0; // before x begins, which have no spectra
    fft::fft_complex_fwd d_fft;
    volk::vector<gr_complex> d_reference_spectra;
    volk::vector<gr_complex> d_x_spectra;
    volk::vector<gr_complex> d_product;
    volk::vector<float> d_scores; // by lag, from d_first_lag
    std::vector<crest> d_crests;
    farrow<gr_complex> d_engine;
    std::vector<gr_complex> d_nearby; // the correlation around a crest
};

} // namespace gr::fracdelay::kernel
