// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "design/require.h"
#include "engine/stage_chain.h"
#include <cstdint>
#include <gnuradio/fracdelay/farrow_kernel.h>
#include <optional>

namespace gr::fracdelay::kernel
{

struct rates {
    double in;
    double out;

    bool are_possible() const;

    //! Returns a copy. \throws std::invalid_argument if outside the limits
    rates checked() const;

    //! Inputs per output.
    position step() const;

    bool operator==(const rates& other) const
    {
        return in == other.in && out == other.out;
    }
};

//! Resamples one signal at a time, with a filter that suits the rates.
template <class T>
class resampler
{
public:
    //! \param bare if given, is used at every rate, with no anti-alias filter
    resampler(rates initial, resampling_spec spec,
              const std::optional<interpolator>& bare)
        : d_spec(spec.checked())
    {
        initial.checked();
        if (bare)
            d_bare.emplace(interpolator::choose(bare, spec.bandwidth, spec.error_db));
        set_rates(initial);
    }

    //! Allocates, if the present plan does not serve the new rates.
    void set_rates(rates now)
    {
        d_step = now.step();
        const double step = d_step.to_double();
        if (!d_bare && !(d_stages && d_stages->plan().serves(step)))
            d_stages.emplace(resampling_plan::of(step, d_spec), d_step);
    }

    //! Clears the filters' state, for a new signal.
    void restart()
    {
        if (d_stages)
            d_stages->restart();
    }

    position step() const { return d_step; }

    //! Empty if a bare interpolator is used.
    const std::optional<stage_chain<T>>& stages() const { return d_stages; }

    //! The newest sample read for time t is number ceil(t) + latency().
    int64_t latency() const
    {
        return d_bare ? d_bare->latency() : d_stages->plan().reach + 1;
    }

    //! How far to either side an output may read, at any step up to \p step.
    int64_t most_reach(double step) const
    {
        return d_bare ? d_bare->ntaps() / 2 : resampling_plan::most_reach(step, d_spec);
    }

    //! out[i] = x(when[i]), where when.step is step().
    void evaluate(T* out, int64_t count, const signal_view<T>& x, const times& when)
    {
        if (d_bare)
            d_bare->evaluate(out, count, x, when);
        else
            d_stages->evaluate(out, count, x, when);
    }

private:
    resampling_spec d_spec;
    position d_step;
    std::optional<farrow<T>> d_bare;
    std::optional<stage_chain<T>> d_stages;
};

} // namespace gr::fracdelay::kernel
