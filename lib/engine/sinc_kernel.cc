// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/sinc_kernel.h>

#include <complex>

namespace gr::fracdelay::kernel
{

template <class T>
sinc<T>::sinc(int ntaps, window shape)
    : d_design(ntaps, shape), d_taps(ntaps), d_fir(ntaps)
{
}

template <class T>
void sinc<T>::evaluate(T* out, int64_t count, const signal_view<T>& x, const times& when)
{
    const int64_t sample = when.start.ceil();
    const double fraction = (position{ sample } - when.start).to_double();
    if (fraction != d_fraction) {
        d_fraction = fraction;
        d_design.taps(fraction, d_taps.data());
        d_fir.set_taps(d_taps.data());
    }
    d_fir.filter(out, count, x, sample + latency());
}

template class sinc<float>;
template class sinc<std::complex<float>>;

} // namespace gr::fracdelay::kernel
