// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>
#include <gnuradio/fracdelay/detector.h>
#include <gnuradio/fracdelay/farrow_kernel.h>
#include <gnuradio/fracdelay/pulse_filter.h>
#include <optional>

namespace gr::fracdelay::kernel
{

inline bool is_loop(detector kind)
{
    return kind >= detector::gardner && kind <= detector::max_likelihood;
}

//! See symbol_sync::make().
struct clock_settings {
    double sps;
    detector kind;
    std::optional<double> loop_bw;
    double damping;
    double max_deviation;
    double rolloff;
    std::vector<std::complex<float>> constellation;
    pulse_filter matched_filter;
    std::optional<double> max_latency{};

    static constexpr double least_latency = 32;
    double least_sps() const { return 1 + std::min(rolloff, 0.5); }
    static constexpr double usual_loop = 0.01;
    static constexpr double widest_loop = 0.2;
    double narrowest_loop() const;

    //! loop_bw, or its default.
    double bandwidth() const;

    //! The most that one pair of edge filters covers. A wider range has to be searched.
    static constexpr double widest_deviation = 0.07;
    bool needs_search() const
    {
        return !is_loop(kind) && max_deviation > widest_deviation;
    }

    //! The part of max_deviation that the timing line covers, in its period and in its
    //! rate.
    double deviation() const { return std::min(max_deviation, widest_deviation); }
    double rate_deviation() const { return deviation() / (1 - deviation()); }

    //! How wide the edges of the band are taken to be, in symbol rates.
    double edge_width() const;

    //! Returns a copy. \throws std::invalid_argument if outside the limits
    clock_settings checked() const;
};

//! Times that a clock has found and that have not been read yet, osps for each symbol.
class symbol_queue
{
public:
    explicit symbol_queue(int osps) : d_osps(osps) {}

    //! Empties the queue, for a stream whose first symbol is expected at \p start.
    void clear(position start);

    /*!
     * \brief Prepares for a new clock: drops the symbols that are wholly unread.
     * \param margin how much earlier than expected the next symbol may come, in samples
     * \returns where the next symbol is expected
     */
    position restart(double margin);

    position earliest() const { return d_earliest; }

    /*!
     * \brief Adds \p count symbols, \p spacing samples apart.
     * \param period the clock's long-term spacing
     * \param errors timing error in symbols: one for each, or one for all if \p shared
     */
    void push(position first, double spacing, int count, double period,
              const float* errors, bool shared, bool locked);

    //! Takes the lock from the outputs from \p first on, and restores vouched_for().
    void unlock(int64_t first, int64_t vouched);

    //! Drops \p count outputs.
    void pop(int64_t count);

    int64_t size() const { return d_end - d_popped; }

    //! The outputs up to the last locked symbol, and the few that may end its packet.
    int64_t vouched_for() const
    {
        return std::clamp<int64_t>(d_vouched_end - d_popped, 0, size());
    }

    void vouch() { d_vouched_end = std::max(d_vouched_end, d_end); } //!< for them all

    times when() const { return { d_origin, { 0 }, d_delays.data() + d_popped }; }
    const float* errors() const { return d_errors.data() + d_popped; }
    const float* periods() const { return d_periods.data() + d_popped; }
    const uint8_t* locks() const { return d_locks.data() + d_popped; }
    position last_popped() const { return d_last_popped; }

private:
    static constexpr int after_lock = 8; // symbols

    int d_osps;
    int64_t d_vouched_end = 0; // may lie past d_end
    int64_t d_popped = 0;      // outputs read, but still stored
    int64_t d_end = 0;         // of what the vectors hold
    position d_last_popped;
    position d_origin;
    position d_earliest;
    position d_next;              // where the symbol after the last one pushed should be
    std::vector<double> d_delays; // how long before the origin
    std::vector<float> d_errors;
    std::vector<float> d_periods;
    std::vector<uint8_t> d_locks;
};

//! Finds the centres of symbols, a fixed batch at a time, so that the sizes of the
//! scheduler's calls make no difference.
template <class T>
class symbol_clock
{
public:
    symbol_clock() = default;
    symbol_clock(const symbol_clock&) = delete;
    symbol_clock& operator=(const symbol_clock&) = delete;
    virtual ~symbol_clock() = default;

    //! Starts afresh, with no symbol before \p earliest and one due at \p expected.
    virtual void start(position earliest, position expected) = 0;

    //! The next batch starts at this sample.
    virtual int64_t cursor() const = 0;

    //! How many samples before and after the cursor a batch may ask the engine for.
    virtual int64_t behind() const = 0;
    virtual int64_t ahead() const = 0;

    virtual void advance(farrow<T>& engine, const signal_view<T>& x,
                         symbol_queue& out) = 0;

    //! A hint that a symbol lies at \p time. Hints come in order.
    virtual void seed(position /*time*/, std::optional<double> /*period*/) {}

    //! Changes the bandwidth in place, if the clock can.
    virtual bool retune(const clock_settings&) { return false; }

    virtual double period() const = 0; //!< samples
    virtual bool locked() const = 0;
};

//! \param most_ahead a limit on the clock's ahead(), which is met if possible
template <class T>
std::unique_ptr<symbol_clock<T>> make_feedforward_clock(const clock_settings& settings,
                                                        int64_t most_ahead);
template <class T>
std::unique_ptr<symbol_clock<T>> make_loop_clock(const clock_settings& settings,
                                                 int64_t most_ahead);

} // namespace gr::fracdelay::kernel
