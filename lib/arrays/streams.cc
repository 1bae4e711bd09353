// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/fracdelay/streams.h>

#include "arrays/array_driver.h"
#include "stream/delay_processor.h"
#include "stream/resampler_processor.h"
#include <variant>

namespace gr::fracdelay::arrays
{
namespace
{

constexpr int64_t cached_piece = 8192; // inputs that are filtered before more are taken

template <class T>
using delayer = array_driver<streaming::delay_processor<T, kernel::farrow<T>>>;
template <class T>
using resampler = array_driver<streaming::resampler_processor<T>>;

//! The least delay to allow for. It sets the look-ahead, so streams that share it return
//! equal counts of outputs.
double least_of(double delay, std::optional<double> least_delay)
{
    checked_delay("delay", delay);
    return checked_delay("least_delay", std::min(least_delay.value_or(delay), delay));
}

//! Settings that look ahead only as far as the least delay needs, plus one sample.
streaming::delay_settings settings_for(double delay, std::optional<double> least_delay,
                                       double carrier)
{
    const streaming::delay_range range{ least_of(delay, least_delay) - 1, delay - 1,
                                        false, false };
    return { delay, range.widened_for(delay), false, carrier };
}

template <class Driver>
void make_room(Driver& driver, double most, double least)
{
    streaming::delay_schedule& schedule = driver.processor.schedule();
    for (const double each : { std::max(most, schedule.range().high), least })
        if (!schedule.make_room_for(each))
            refuse("delay", each, "short enough for its samples to fit in memory");
}

} // namespace

template <class T>
struct stream<T>::state {
    template <class Driver, class... Arguments>
    explicit state(std::in_place_type_t<Driver> kind, const Arguments&... arguments)
        : driver(kind, arguments...)
    {
    }

    //! For a setter.
    template <class Driver>
    Driver& steerable()
    {
        Driver& found = std::get<Driver>(driver);
        if (!found.keeps_past)
            throw std::invalid_argument("the stream is fixed, and takes no changes");
        return found;
    }

    //! Readies the control input for \p count more inputs, with \p values or with zeros.
    template <class Driver>
    void queue(Driver& of, int64_t count, const double* values = nullptr)
    {
        streaming::control_items& control = of.in().control;
        const int64_t waiting = of.taken() - of.processor.reads().cursor;
        if (!(of.in().has_control |= values != nullptr) ||
            control.count == waiting + count)
            return;
        added.erase(added.begin(), added.end() - control.count);
        added.resize(waiting + count);
        if (values)
            std::copy_n(values, count, added.begin() + waiting);
        control = { nullptr, waiting + count, added.data() };
    }

    std::vector<double> added; //!< to the delay; the control input is its end
    std::variant<delayer<T>, resampler<T>> driver;
    std::optional<double> goal; //!< of the last set_delay()
};

template <class T>
stream<T>::stream(std::unique_ptr<state> made) : d_state(std::move(made))
{
}
template <class T>
stream<T>::stream(stream&&) noexcept = default;
template <class T>
stream<T>& stream<T>::operator=(stream&&) noexcept = default;
template <class T>
stream<T>::~stream() = default;

template <class T>
int64_t stream<T>::room_for(int64_t count) const
{
    return std::visit(
        [&](const auto& driver) {
            return driver.processor.outputs_for({ driver.taken() + count, count == 0 });
        },
        d_state->driver);
}

template <class T>
int64_t stream<T>::process(T* out, const T* x, int64_t count)
{
    return std::visit(
        [&](auto& driver) {
            driver.reserve();
            d_state->queue(driver, count);
            const void* const channel = x;
            int64_t written = 0;
            for (streaming::offer chunk{ &channel }; chunk.taken < count;) {
                chunk.count = std::min(count, chunk.taken + cached_piece);
                driver.take(chunk);
                written += driver.fill(out + written);
            }
            return written;
        },
        d_state->driver);
}

template <class T>
void stream<T>::fix()
{
    std::visit([](auto& driver) { driver.keeps_past = false; }, d_state->driver);
}

template <class T>
int64_t stream<T>::flush(T* out)
{
    const int64_t count = std::visit(
        [&](auto& driver) {
            driver.end();
            const int64_t written = driver.fill(out);
            driver.in().has_control = false;
            driver.start();
            return written;
        },
        d_state->driver);
    if (d_state->goal)
        std::get<delayer<T>>(d_state->driver).submit({ d_state->goal });
    return count;
}

template <class T>
resample_stream<T>::resample_stream(double in_rate, double out_rate, double bandwidth,
                                    double error_db,
                                    const std::optional<interpolator>& design,
                                    double stopband)
    : stream<T>(std::make_unique<typename stream<T>::state>(
          std::in_place_type<resampler<T>>,
          streaming::resampler_settings{
              { in_rate, out_rate }, { bandwidth, error_db, stopband }, design }))
{
}

template <class T>
void resample_stream<T>::set_in_rate(double in_rate)
{
    auto& driver = this->d_state->template steerable<resampler<T>>();
    driver.submit(
        { kernel::rates{ in_rate, driver.processor.rates().out }.checked().in, {} });
}

template <class T>
void resample_stream<T>::set_out_rate(double out_rate)
{
    auto& driver = this->d_state->template steerable<resampler<T>>();
    driver.submit(
        { {}, kernel::rates{ driver.processor.rates().in, out_rate }.checked().out });
}

template <class T>
delay_stream<T>::delay_stream(double delay, const interpolator& design,
                              std::optional<double> least_delay, double carrier)
    : stream<T>(std::make_unique<typename stream<T>::state>(
          std::in_place_type<delayer<T>>, settings_for(delay, least_delay, carrier),
          design))
{
}

template <class T>
int64_t delay_stream<T>::process(T* out, const T* x, int64_t count, const double* added,
                                 std::optional<double> least_delay)
{
    auto& driver = this->d_state->template steerable<delayer<T>>();
    const double now = delay();
    const double goal = this->d_state->goal.value_or(now);
    const auto [least, most] = std::minmax(now, goal);
    const int64_t wild = kernel::loops::first_outside(
        added, count, -longest_delay - least, longest_delay - most);
    if (wild < count)
        refuse(fmt::format("delay[{}]", wild), added[wild],
               "such that the sum is within 2^26 of 0");
    if (count == 0)
        return 0;
    const auto [lowest, highest] = std::minmax_element(added, added + count);
    make_room(driver, most + *highest, least_of(least + *lowest, least_delay));
    this->d_state->queue(driver, count, added);
    return process(out, x, count);
}

template <class T>
void delay_stream<T>::set_delay(double delay, double ramp,
                                std::optional<double> least_delay)
{
    const double least = least_of(delay, least_delay);
    require_range("ramp", ramp, 0, limits::ramp);
    auto& driver = this->d_state->template steerable<delayer<T>>();
    make_room(driver, delay, least);
    driver.submit({ delay, ramp });
    this->d_state->goal = delay;
}

template <class T>
double delay_stream<T>::delay() const
{
    const auto& driver = std::get<delayer<T>>(this->d_state->driver);
    return driver.processor.schedule().delay(0).to_double();
}

template class stream<float>;
template class stream<std::complex<float>>;
template struct resample_stream<float>;
template struct resample_stream<std::complex<float>>;
template struct delay_stream<float>;
template struct delay_stream<std::complex<float>>;

} // namespace gr::fracdelay::arrays
