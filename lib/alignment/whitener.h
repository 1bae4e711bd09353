// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <gnuradio/fft/fft.h>

namespace gr::fracdelay::kernel
{

/*!
 * \brief Evens out two signals, so that nothing counts for more by being loud.
 *
 * Both pass through one filter of zero phase, which leaves their delay, phase and gain as
 * they were. It flattens the sum of their spectra, and all but removes lines, however
 * many. Then each is limited in time, which does the same to clicks.
 */
class whitener
{
public:
    //! A shorter signal has too coarse a spectrum.
    static constexpr int64_t shortest = 256;

    //! \param length of the shorter signal; at least `shortest`
    explicit whitener(int64_t length);

    //! Returns false if there is nothing but lines.
    bool whiten(volk::vector<gr_complex>& reference, volk::vector<gr_complex>& x);

    //! Whether the last signals had many lines.
    bool saw_comb() const { return d_saw_comb; }

private:
    struct content {
        double lines; //!< the power that they would have kept, over that of the rest
        int clear_bins;
    };

    void fade_ends(volk::vector<gr_complex>& signal, int count) const;
    void transform(const volk::vector<gr_complex>& signal, int64_t first);
    int64_t add_spectrum(const volk::vector<gr_complex>& signal);
    content choose_gains(float line);
    bool has_comb(int width) const;
    void add_skirts(int bin, float power);
    void filter(volk::vector<gr_complex>& signal);

    int d_size;
    bool d_saw_comb = false;
    fft::fft_complex_fwd d_fft;
    volk::vector<float> d_window;
    volk::vector<float> d_powers; // by bin, of both signals
    volk::vector<float> d_levels; // by bin, without the lines
    volk::vector<float> d_gains;
    volk::vector<gr_complex> d_overlap; // the second half of the last block's output
};

} // namespace gr::fracdelay::kernel
