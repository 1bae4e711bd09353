// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <gnuradio/fft/fft.h>
#include <vector>

namespace gr::fracdelay::kernel
{

/*!
 * \brief Finds steady tones in a signal, and subtracts them.
 *
 * A tone matches itself at every lag, so it tells nothing of a delay, and a strong tone
 * hides the signal that does. Frequencies are in cycles per sample.
 */
class spur_remover
{
public:
    //! More tones than this are the signal itself, as in a multitone test.
    static constexpr size_t most_spurs = 24;

    //! \param real whether the signal's imaginary parts are zero
    //! \param is_reference selects the knots of the fit. The two signals get different
    //! knots, so that the errors of their fits do not correlate.
    spur_remover(int64_t length, bool real, bool is_reference);

    void remove(gr_complex* samples);

    //! The spurs that remove() found; for a real signal, the positive frequencies.
    const std::vector<double>& frequencies() const { return d_frequencies; }

    //! Whether remove() saw any tones, even those that it left in as the signal.
    bool saw_tones() const
    {
        return !d_frequencies.empty() || d_tones.size() > most_spurs;
    }

private:
    struct tone {
        float power;
        double frequency;
    };

    void take_spectrum(const gr_complex* samples);
    void find_tones();
    void choose_spurs();
    void subtract_from(size_t first, gr_complex* samples, int64_t straight);
    void subtract(gr_complex* samples, double frequency, int64_t straight);

    int64_t d_length;
    bool d_real;
    int d_extra_lines;
    int d_size; // of the spectrum
    int d_blocks;
    fft::fft_complex_fwd d_fft;
    volk::vector<float> d_window; // each value twice, for I and Q
    volk::vector<float> d_block_powers;
    volk::vector<float> d_powers; // by bin, and wrapped round at both ends
    std::vector<tone> d_tones;
    std::vector<double> d_frequencies;
    std::vector<std::complex<double>> d_knots; // a spur's amplitude, at even spaces
    std::vector<double> d_pivots;
};

} // namespace gr::fracdelay::kernel
