// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "alignment/correlator.h"
#include "alignment/spur_remover.h"

namespace gr::fracdelay::kernel
{

//! A copy of a signal, ready to be compared: complex, scaled, with no mean or spurs.
class prepared_signal
{
public:
    prepared_signal(int64_t length, bool real, bool is_reference);

    //! \param keeps_tones takes only the mean out
    template <class T>
    void load(const T* source, bool keeps_tones)
    {
        std::copy_n(source, d_samples.size(), d_samples.begin());
        d_keeps_tones = keeps_tones;
        clean();
    }

    complex_view view() const
    {
        return { d_samples.data(), 0, static_cast<int64_t>(d_samples.size()) };
    }

    //! The RMS that was divided out; 0 for silence, only spurs, or non-finite samples.
    double level() const { return d_level; }

    bool keeps_tones() const { return d_keeps_tones; }

    //! Whether any tones were seen, taken out or not.
    bool has_tones() const { return d_keeps_tones || d_remover.saw_tones(); }

    //! The frequencies of the tones that were taken out, in cycles per sample.
    const std::vector<double>& spurs() const
    {
        return d_keeps_tones ? d_none : d_remover.frequencies();
    }

private:
    void clean();
    double normalise();

    volk::vector<gr_complex> d_samples;
    spur_remover d_remover;
    const std::vector<double> d_none;
    double d_level = 0;
    bool d_keeps_tones = false;
};

} // namespace gr::fracdelay::kernel
