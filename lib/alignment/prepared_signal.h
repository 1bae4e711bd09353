// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "alignment/correlator.h"
#include "alignment/spur_remover.h"

namespace gr::fracdelay::kernel
{

//! What is done to two signals before they are compared.
enum class treatment {
    plain, //!< spurs are subtracted
    whitened,
    with_tones, //!< nothing
};

//! A copy of a signal, ready to be compared: complex, scaled, with no mean or spurs.
class prepared_signal
{
public:
    prepared_signal(int64_t length, bool real, bool is_reference);

    //! Only a plain \p how takes more than the mean out.
    template <class T>
    void load(const T* source, treatment how)
    {
        std::copy_n(source, d_samples.size(), d_samples.begin());
        d_treated = how;
        clean();
    }

    complex_view view() const
    {
        return { d_samples.data(), 0, static_cast<int64_t>(d_samples.size()) };
    }

    //! For a filter that treats both signals alike.
    volk::vector<gr_complex>& samples() { return d_samples; }

    bool is_real() const { return d_real; }

    //! The RMS that was divided out; 0 for silence, only spurs, or non-finite samples.
    double level() const { return d_level; }

    bool keeps_tones() const { return d_treated == treatment::with_tones; }

    //! Whether tones, or what is left of them, may be in it.
    bool has_tones() const
    {
        return d_treated != treatment::plain || d_remover.saw_tones();
    }

    //! The frequencies of the tones that were taken out, in cycles per sample.
    const std::vector<double>& spurs() const
    {
        return d_treated == treatment::plain ? d_remover.frequencies() : d_none;
    }

private:
    void clean();
    double scale_to_peak();
    double normalise();

    volk::vector<gr_complex> d_samples;
    bool d_real;
    spur_remover d_remover;
    const std::vector<double> d_none;
    double d_level = 0;
    treatment d_treated = treatment::plain;
};

} // namespace gr::fracdelay::kernel
