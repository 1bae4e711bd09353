// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <gnuradio/fracdelay/defaults.h>
#include <gnuradio/fracdelay/fir_kernel.h>
#include <gnuradio/fracdelay/sinc_design.h>
#include <gnuradio/fracdelay/times.h>

namespace gr::fracdelay::kernel
{

//! Reads a signal at a fixed delay through a windowed sinc.
template <class T>
class FRACDELAY_API sinc
{
public:
    //! \param ntaps 2 to 4096
    explicit sinc(int ntaps = defaults::ntaps, window shape = window::kaiser);

    int ntaps() const { return d_design.ntaps(); }

    //! The newest sample read for time t is number ceil(t) + latency().
    int latency() const { return d_design.latency(); }

    //! out[i] = x(when.start + i). \p when must have a step of 1 and no delays.
    void evaluate(T* out, int64_t count, const signal_view<T>& x, const times& when);

private:
    windowed_sinc d_design;
    std::vector<double> d_taps;
    double d_fraction = -1; // the fraction whose taps d_fir holds
    fir<T> d_fir;
};

} // namespace gr::fracdelay::kernel
