// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "engine/fft_plan.h"
#include "timing/hiss_gate.h"
#include <cstdint>
#include <gnuradio/fracdelay/signal_view.h>
#include <gnuradio/gr_complex.h>

namespace gr::fracdelay::kernel
{

/*!
 * \brief The spectrum of one frame under a Hann window, with its tones taken out.
 *
 * Frequencies are in bins, and wrap around.
 */
class frame_spectrum
{
public:
    explicit frame_spectrum(int most_bits);

    //! Takes 2^bits samples from \p first on. Returns false if they are all the same.
    //! \param is_gated takes the last frame again, through its hiss_gate if it has one
    template <class T>
    bool load(const signal_view<T>& x, int64_t first, int bits, bool is_gated);

    int size() const { return d_size; }

    //! Copies the phases of \p count bins, each with a magnitude of 1. A tone's bins have
    //! 0, and so have those too weak to be more than a skirt or an image.
    void copy_phases(int first, int count, gr_complex* out) const;

    //! The mean magnitude over a band.
    double level(double centre, double width) const;

    //! The centre of the band that has the highest level. A real signal's lies wholly
    //! between 0 and the Nyquist frequency, and is 0 if there is no room.
    int strongest(int width, bool is_real) const;

private:
    template <class T>
    bool load_samples(const signal_view<T>& x, int64_t first, bool is_gated);
    void keep_phases();
    double sum_below(int bin) const;

    fft_plan d_fft;
    int d_size = 0;
    std::optional<hiss_gate> d_gate;
    volk::vector<gr_complex> d_bins;
    volk::vector<float> d_work;
    std::vector<float> d_means; // of the powers, in bands
    std::vector<double> d_sums; // of the magnitudes below each bin
};

} // namespace gr::fracdelay::kernel
