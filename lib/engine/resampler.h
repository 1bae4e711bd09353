// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/antialias.h"
#include "engine/phase_table.h"
#include <gnuradio/fracdelay/farrow_kernel.h>
#include <optional>

namespace gr::fracdelay::kernel
{

struct rates {
    double in;
    double out;

    //! Itself, if inside the limits. \throws std::invalid_argument
    rates checked() const;

    //! Inputs per output.
    position step() const;

    //! After how many outputs their fractions repeat; 0 if not within 2^24.
    int64_t period() const;

    bool operator==(const rates& other) const
    {
        return in == other.in && out == other.out;
    }
};

//! Keeps the engine supplied with a filter that suits the rates.
template <class T>
class resampler
{
public:
    //! \param bare if given, is used at every rate, with no anti-alias filter
    resampler(rates initial, double bandwidth, double error_db,
              const std::optional<interpolator>& bare)
        : d_step(initial.checked().step()),
          d_antialias(bandwidth, error_db),
          d_bare(bare.has_value()),
          d_designed_step(d_step.to_double()),
          d_engine(bare ? *bare : d_antialias.design(d_designed_step)),
          d_phases(d_engine.design(), d_step, initial.period())
    {
    }

    //! Allocates, if the present filter does not serve the new rates.
    void set_rates(rates now)
    {
        d_step = now.step();
        if (d_bare || d_antialias.serves(d_designed_step, d_step.to_double()))
            return;
        d_designed_step = d_step.to_double();
        d_phases = {};
        d_engine = farrow<T>(d_antialias.design(d_designed_step));
    }

    position step() const { return d_step; }
    int latency() const { return d_engine.latency(); }

    //! out[i] = x(when[i]), where when.step is step().
    void evaluate(T* out, int64_t count, const signal_view<T>& x, const times& when)
    {
        const auto [first, end] = d_phases.evaluate(out, count, x, when);
        d_engine.evaluate(out, first, x, when);
        d_engine.evaluate(out + end, count - end, x, when.after(end));
    }

    //! The length of the filter that a step would get.
    int ntaps(double step) const
    {
        return d_bare ? d_engine.ntaps() : d_antialias.ntaps(step);
    }

private:
    position d_step;
    antialias d_antialias;
    bool d_bare;
    double d_designed_step;
    farrow<T> d_engine;
    phase_table d_phases; // for the initial rates
};

} // namespace gr::fracdelay::kernel
