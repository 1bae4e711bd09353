// SPDX-License-Identifier: GPL-3.0-or-later
#include "engine/overlap_save.h"

#include "design/maths.h"

namespace gr::fracdelay::kernel
{
namespace
{

//! The direct form's multiply-adds that take as long as an FFT of size N, over N log2 N.
//! Measured with AVX2.
constexpr double fft_cost = 3;
//! A direct sum of fewer floats than this takes as long, waiting on its additions.
constexpr int64_t fewest_direct = 48;

//! Longer blocks waste less on the overlap, until at 2048 they fill the first cache.
int most_bits_for(int ntaps)
{
    return std::ilogb(
        power_of_two_from(std::max(std::clamp(6 * ntaps, 1024, 2048), 4 * ntaps)));
}

} // namespace

template <class T>
overlap_save<T>::overlap_save(int ntaps, int ninputs, int noutputs)
    : d_ntaps(ntaps),
      d_ninputs(ninputs),
      d_noutputs(noutputs),
      d_fft(most_bits_for(ntaps))
{
    const int most_bits = most_bits_for(ntaps);
    for (int bits = most_bits - 2; bits <= most_bits; bits++)
        d_sizes.push_back({ bits, volk::vector<float>(ninputs * noutputs * 2 << bits) });
    d_spectra.resize(ninputs * 2 << most_bits);
    d_work.resize((noutputs - 1) * 2 << most_bits);
    d_edge.resize(2 / floats_in<T> << most_bits);
    d_usual_size = size_for_call(block());
}

template <class T>
void overlap_save<T>::taps_changed()
{
    for (fft_size& size : d_sizes)
        size.is_stale = true;
}

template <class T>
int overlap_save<T>::hop_of(const fft_size& size) const
{
    return ((1 << size.bits) - d_ntaps + 1) / loops::group * loops::group;
}

//! Of the first \p nsizes sizes, each may serve once, and the direct form does the rest.
template <class T>
auto overlap_save<T>::cheapest(int64_t count, int nsizes) const -> choice
{
    if (count <= 0)
        return { -1, 0 };
    if (nsizes == 0)
        return { -1, static_cast<double>(std::max(count * floats_in<T>, fewest_direct) *
                                         d_ntaps * d_ninputs * d_noutputs) };
    const fft_size& largest = d_sizes[nsizes - 1];
    const choice with{
        nsizes - 1, fft_cost * (d_ninputs + d_noutputs) * (largest.bits << largest.bits) +
                        cheapest(count - outputs_of(largest), nsizes - 1).cost
    };
    const choice without = cheapest(count, nsizes - 1);
    return with.cost < without.cost ? with : without;
}

template <class T>
void overlap_save<T>::transform_taps(const job& all, fft_size& size)
{
    const int length = 1 << size.bits;
    for (int i = 0; i < d_ninputs * d_noutputs; i++) {
        std::fill(d_edge.begin(), d_edge.end(), T{});
        for (int k = 0; k < d_ntaps; k++)
            d_edge[k] = all.taps[i][k] / static_cast<float>(length);
        d_fft.to_spectrum(&size.responses[i * 2 * length], as_floats(d_edge.data()),
                          d_fft.block(size.bits, length, floats_in<T>));
    }
    size.is_stale = false;
}

//! Returns false if the outputs are not finite.
template <class T>
bool overlap_save<T>::transform(const job& all, int64_t first, int count, fft_size& size)
{
    if (size.is_stale)
        transform_taps(all, size);
    const loops::fft_block block = d_fft.block(size.bits, hop_of(size), floats_in<T>);
    const int64_t length = int64_t{ 1 } << size.bits;
    const int64_t inputs = length + (is_complex<T> ? 0 : block.hop);
    for (int i = 0; i < d_ninputs; i++)
        d_fft.to_spectrum(
            &d_spectra[i * 2 * length],
            as_floats(all.ins[i].read(all.oldest + first, inputs, d_edge.data())), block);
    for (int i = 0; i < d_noutputs; i++) {
        T* const out = all.outs[i] + first;
        const bool is_whole = count == outputs_of(size);
        float* const work = i == d_noutputs - 1 ? d_spectra.data() : d_work.data();
        d_fft.from_spectra(as_floats(is_whole ? out : d_edge.data()), work,
                           d_spectra.data(), &size.responses[i * 2 * length], d_ninputs,
                           block);
        if (!is_whole)
            std::copy_n(d_edge.data(), count, out);
    }
    return std::isfinite(std::real(all.outs[0][first]) + std::imag(all.outs[0][first]));
}

template class overlap_save<float>;
template class overlap_save<std::complex<float>>;

} // namespace gr::fracdelay::kernel
