// SPDX-License-Identifier: GPL-3.0-or-later
#include "alignment/correlator.h"

#include "design/maths.h"
#include <volk/volk.h>

namespace gr::fracdelay::kernel
{
namespace
{

int block_for(int64_t reach)
{
    const int64_t longest =
        std::clamp<int64_t>(power_of_two_from(reach / 32), 4096, 32768);
    return static_cast<int>(std::clamp<int64_t>(power_of_two_from(reach), 256, longest));
}

int64_t blocks_in(int64_t length, int64_t block) { return (length + block - 1) / block; }

} // namespace

correlator::correlator(int64_t reference_length, int64_t x_length, int64_t lowest,
                       int64_t highest)
    : d_lowest(lowest),
      d_highest(highest),
      d_block(block_for(std::max(-lowest, highest))),
      d_first_lag(-std::max<int64_t>(1, blocks_in(-lowest, d_block)) * d_block),
      d_lag_blocks(blocks_in(std::max<int64_t>(highest, 1) - d_first_lag, d_block)),
      d_fft(2 * d_block),
      d_reference_spectra(
          blocks_in(std::min(reference_length, x_length - lowest), d_block) * 2 *
          d_block),
      d_x_spectra(d_reference_spectra.size() + (d_lag_blocks - 1) * 2 * d_block),
      d_product(d_fft.inbuf_length()),
      d_scores(d_lag_blocks * d_block + 1)
{
}

//! The spectra of \p taken samples from each block's start, block 0 being at \p first.
void correlator::transform(volk::vector<gr_complex>& spectra, const complex_view& signal,
                           int64_t first, int64_t taken)
{
    const int size = 2 * d_block;
    for (auto spectrum = spectra.begin(); spectrum != spectra.end();
         spectrum += size, first += d_block) {
        signal.copy(first, taken, d_fft.get_inbuf());
        std::fill(d_fft.get_inbuf() + taken, d_fft.get_inbuf() + size, 0);
        d_fft.execute();
        std::copy_n(d_fft.get_outbuf(), size, spectrum);
    }
}

void correlator::correlate(const complex_view& reference, const complex_view& x)
{
    const int64_t size = d_fft.inbuf_length();
    transform(d_reference_spectra, reference, 0, d_block);
    transform(d_x_spectra, x, d_first_lag, size);

    gr_complex* sum = d_fft.get_inbuf();
    for (int64_t block = 0; block < d_lag_blocks; block++) {
        std::fill_n(sum, size, 0);
        for (size_t at = 0; at < d_reference_spectra.size(); at += size) {
            volk_32fc_x2_multiply_conjugate_32fc(d_product.data(),
                                                 &d_reference_spectra[at],
                                                 &d_x_spectra[at + block * size], size);
            volk_32fc_x2_add_32fc(sum, sum, d_product.data(), size);
        }
        d_fft.execute();
        volk_32fc_magnitude_squared_32f(&d_scores[block * d_block], d_fft.get_outbuf(),
                                        d_block + 1);
    }
}

auto correlator::search(const complex_view& reference, const complex_view& x) -> peak
{
    correlate(reference, x);
    const auto score = [&](int64_t lag) -> float& { return d_scores[lag - d_first_lag]; };
    const int64_t last_lag = d_first_lag + d_lag_blocks * d_block;

    // Large lags overlap less. This scale makes chance peaks equally high at all of them.
    for (int64_t lag = d_first_lag; lag <= last_lag; lag++)
        score(lag) /=
            static_cast<float>(std::max<int64_t>(overlap(reference, x, lag), 1));

    peak best{ std::max_element(&score(d_lowest), &score(d_highest) + 1) - &score(0), 0,
               0 };
    const float top = score(best.lag);
    for (int64_t lag = d_first_lag; lag <= last_lag; lag++) {
        if (score(lag) < 0.25F * top)
            continue;
        best.width = std::max(best.width, std::abs(lag - best.lag));
        if (score(lag) >= 0.81F * top && lag >= d_lowest && lag <= d_highest)
            best.rival = std::max(best.rival, std::abs(lag - best.lag));
    }
    return best;
}

} // namespace gr::fracdelay::kernel
