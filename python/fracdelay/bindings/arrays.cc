// SPDX-License-Identifier: GPL-3.0-or-later
#include "bindings.h"
#include <gnuradio/fracdelay/arrays.h>
#include <gnuradio/fracdelay/streams.h>
#include <mutex>

namespace gr::fracdelay
{
namespace
{

using namespace py::literals;
using complex = std::complex<float>;

bool is_complex(const py::array& array) { return array.dtype().kind() == 'c'; }

//! NumPy aligns to 16 bytes, and a vector that is stored across two cache lines is slow.
template <class T>
array_of<T> aligned_array(int64_t count)
{
    constexpr size_t line = 64;
    array_of<T> memory(count + line / sizeof(T));
    T* first = memory.mutable_data();
    return array_of<T>(
        count, first + -reinterpret_cast<uintptr_t>(first) % line / sizeof(T), memory);
}

//! A new array of \p count samples, written by fill(out, x) with the GIL released.
template <class Function>
py::array transformed(const py::array& x, int64_t count, Function fill)
{
    const auto run = [&](auto sample) -> py::array {
        const array_of<decltype(sample)> input(x);
        auto y = aligned_array<decltype(sample)>(count);
        auto* out = y.mutable_data();
        without_gil([&] { fill(out, input.data()); });
        return y;
    };
    return is_complex(x) ? run(complex{}) : run(float{});
}

py::array delay(const py::object& values, const py::object& delay,
                const interpolator& design)
{
    const py::array x = checked_array("x", values);
    const int64_t count = x.size();
    const auto apply = [&](auto amount) {
        return transformed(x, count, [&](auto* out, const auto* in) {
            arrays::delay(out, in, count, amount, design);
        });
    };
    if (py::isinstance<py::float_>(delay))
        return apply(delay.cast<double>());
    if (py::array number = py::array::ensure(delay); number && number.ndim() == 0)
        return apply(
            array_of<double>(checked_array("delay", number.reshape({ 1 }), "biuf"))
                .at(0));

    const py::array delays = checked_array("delay", delay, "biuf");
    if (delays.size() != count)
        throw py::value_error(
            "delay has {} values, but must be one number or one for each of the {} samples"_s
                .format(delays.size(), count));
    if (py::isinstance<py::array_t<float>>(delays))
        return apply(array_of<float>(delays).data());
    return apply(array_of<double>(delays).data());
}

py::array delay_by_sinc(const py::object& values, double delay, int ntaps)
{
    const py::array x = checked_array("x", values);
    const int64_t count = x.size();
    return transformed(x, count, [&](auto* out, const auto* in) {
        arrays::sinc_delay(out, in, count, delay, ntaps);
    });
}

//! \param margin how many values at each end are padding: read, but given no outputs
py::array resample(const py::object& values, double in_rate, double out_rate,
                   double bandwidth, double error_db, const maybe_interpolator& design,
                   double stopband, int64_t margin)
{
    const py::array x = checked_array("x", values);
    const int64_t count = x.size() - 2 * margin;
    return transformed(x, arrays::resampled_count(count, in_rate, out_rate),
                       [&](auto* out, const auto* in) {
                           arrays::resample_within(out, { in, -margin, count + margin },
                                                   count, in_rate, out_rate, bandwidth,
                                                   error_db, design, stopband);
                       });
}

int64_t resampling_reach(bool for_complex, double in_rate, double out_rate,
                         double bandwidth, double error_db,
                         const maybe_interpolator& design, double stopband)
{
    const auto reach =
        for_complex ? arrays::resampling_reach<complex> : arrays::resampling_reach<float>;
    return reach(in_rate, out_rate, bandwidth, error_db, design, stopband);
}

//! NumPy's conversions drop a mask, and leave what lay under it as data.
void refuse_masked(const char* name, const py::handle& values)
{
    if (py::isinstance<py::list>(values) || py::isinstance<py::tuple>(values)) {
        for (const py::handle each : values)
            if (!py::isinstance<py::float_>(each))
                refuse_masked(name, each);
    } else if (py::isinstance<py::array>(values) && py::hasattr(values, "mask") &&
               py::module::import("numpy.ma").attr("is_masked")(values).cast<bool>()) {
        throw py::value_error(
            "{0} has masked values, which would be taken for data; fill them first, as with {0}.filled(0) or {0}.filled(np.nan)"_s
                .format(name));
    }
}

delay_estimate estimate_delay(const py::object& reference_values,
                              const py::object& values, std::optional<int64_t> max_lag,
                              double max_freq)
{
    const py::array reference = checked_array("reference", reference_values);
    const py::array x = checked_array("x", values);
    const auto run = [&](auto sample) {
        const array_of<decltype(sample)> first(reference);
        const array_of<decltype(sample)> second(x);
        const py::gil_scoped_release release;
        return arrays::estimate_delay(first.data(), first.size(), second.data(),
                                      second.size(), max_lag, max_freq);
    };
    return is_complex(reference) || is_complex(x) ? run(complex{}) : run(float{});
}

//! A stream that Python's threads may share. No thread waits for it holding the GIL.
template <class Stream>
struct shared_stream {
    Stream stream;
    std::mutex mutex{};

    template <class Function>
    void change(Function function)
    {
        without_gil([&] {
            const std::lock_guard lock(mutex);
            function(stream);
        });
    }

    //! A new array, which write(out) fills with the outputs for \p count inputs.
    template <class T, class Function>
    array_of<T> outputs(int64_t count, Function write)
    {
        std::unique_lock lock(mutex, std::try_to_lock);
        if (!lock)
            without_gil([&] { lock.lock(); });
        auto y = aligned_array<T>(stream.room_for(count));
        T* out = y.mutable_data();
        without_gil([&] { write(out); });
        return y;
    }
};

template <class T, class Stream, class... Arguments>
auto stream_class(py::module& module, const std::string& name)
{
    using shared = shared_stream<Stream>;
    const auto make = [](Arguments... arguments) {
        return new shared{ Stream(arguments...) };
    };
    return py::class_<shared>(module, name.c_str())
        .def(init_unlocked(+make))
        .def("process",
             [](shared& self, const array_of<T>& x) {
                 const auto write = [&](T* out) {
                     self.stream.process(out, x.data(), x.size());
                 };
                 return x.size() > 0 ? self.template outputs<T>(x.size(), write)
                                     : array_of<T>(0);
             })
        .def("fix", [](shared& self) { self.change([](Stream& it) { it.fix(); }); })
        .def("flush", [](shared& self) {
            return self.template outputs<T>(0, [&](T* out) { self.stream.flush(out); });
        });
}

template <class T>
void bind_streams(py::module& module, const std::string& kind)
{
    using resampler = arrays::resample_stream<T>;
    stream_class<T, resampler, double, double, double, double, const maybe_interpolator&,
                 double>(module, kind + "_resampler")
        .def("set_in_rate",
             [](shared_stream<resampler>& self, double hz) {
                 self.change([&](resampler& it) { it.set_in_rate(hz); });
             })
        .def("set_out_rate", [](shared_stream<resampler>& self, double hz) {
            self.change([&](resampler& it) { it.set_out_rate(hz); });
        });
    using delayer = arrays::delay_stream<T>;
    stream_class<T, delayer, double, const interpolator&, double>(module,
                                                                  kind + "_delayer")
        .def("set_delay",
             [](shared_stream<delayer>& self, double delay, double ramp, double least) {
                 self.change([&](delayer& it) { it.set_delay(delay, ramp, least); });
             })
        .def("delay", [](shared_stream<delayer>& self) {
            double now = 0;
            self.change([&](delayer& it) { now = it.delay(); });
            return now;
        });
}

} // namespace

py::array checked_array(const char* name, const py::object& values,
                        std::string_view kinds)
{
    refuse_masked(name, values);
    py::array array = py::array::ensure(values);
    if (!array || kinds.find(array.dtype().kind()) == std::string_view::npos)
        throw py::value_error("{} is {:.60}, but must hold {}numbers"_s.format(
            name, py::repr(values), kinds.back() == 'c' ? "" : "real "));
    if (array.ndim() != 1)
        throw py::value_error("{} has shape {}, but must be one-dimensional"_s.format(
            name, array.attr("shape")));
    return array;
}

void bind_arrays(py::module& module)
{
    py::class_<delay_estimate>(
        module, "delay_estimate",
        "If valid, and with m = n - centre, x[n] is about gain * exp(1j * (phase + 2 pi "
        "freq m)) * reference(n - delay - drift * m).")
        .def_readonly("delay", &delay_estimate::delay, "Samples; positive if x is later.")
        .def_readonly("phase", &delay_estimate::phase,
                      "Radians; 0 or pi for real signals.")
        .def_readonly("gain", &delay_estimate::gain, "Amplitude ratio.")
        .def_readonly("coherence", &delay_estimate::coherence,
                      "Magnitude of the correlation coefficient, 0 to 1.")
        .def_readonly("valid", &delay_estimate::valid,
                      "If False, coherence is 0, and delay, phase, gain, freq, drift and "
                      "centre are NaN.")
        .def_readonly("freq", &delay_estimate::freq,
                      "Frequency offset, in cycles per sample.")
        .def_readonly("drift", &delay_estimate::drift,
                      "Change of the delay, in samples per sample.")
        .def_readonly("centre", &delay_estimate::centre,
                      "The index into x at which delay and phase hold.")
        .def_readonly(
            "excess_freq", &delay_estimate::excess_freq,
            "If the estimate is invalid only because the frequency offset exceeds "
            "max_freq: that offset, in cycles per sample. Otherwise NaN.")
        .def("__bool__", [](const delay_estimate& e) { return e.valid; })
        .def(py::pickle(
            [](const delay_estimate& e) {
                return py::make_tuple(e.delay, e.phase, e.gain, e.coherence, e.valid,
                                      e.freq, e.drift, e.centre, e.excess_freq);
            },
            [](const py::tuple& t) {
                const auto at = [&](int i) { return t[i].cast<double>(); };
                return delay_estimate{ at(0), at(1), at(2), at(3), t[4].cast<bool>(),
                                       at(5), at(6), at(7), at(8) };
            }))
        .def("__repr__", [](const delay_estimate& e) {
            if (!std::isnan(e.excess_freq))
                return "<delay_estimate: valid False, as the frequency is off by {:.3g} cycles per sample, past max_freq>"_s
                    .format(e.excess_freq);
            return "<delay_estimate: delay {:.4f}, phase {:.4f}, gain {:.4g}, coherence {:.3f}, valid {}, freq {:.4g}, drift {:.3g}, centre {:.0f}>"_s
                .format(e.delay, e.phase, e.gain, e.coherence, e.valid, e.freq, e.drift,
                        e.centre);
        });
    module.def(
        "estimate_delay", &estimate_delay, "reference"_a, "x"_a, "max_lag"_a = py::none(),
        "max_freq"_a = 0.0,
        "Measures how much later x is than reference, to a fraction of a sample.\n\n"
        "max_lag is the largest lead or lag, in samples; by default, any that leaves an "
        "eighth of the shorter array overlapping. Clocks may differ by 1000 ppm, and "
        "tuners by max_freq, up to 0.05 cycles per sample.");
    // arrays.py gives these their channels and their documentation.
    module.def("_delay", &delay);
    module.def("_sinc_delay", &delay_by_sinc);
    module.def("_resample", &resample);
    module.def("_resampling_reach", &resampling_reach, unlocked());
    module.def("_refuse_masked", &refuse_masked);
    bind_streams<float>(module, "_real");
    bind_streams<complex>(module, "_complex");
}

} // namespace gr::fracdelay
