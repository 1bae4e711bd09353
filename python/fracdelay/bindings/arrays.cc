// SPDX-License-Identifier: GPL-3.0-or-later
// The package has checked the shapes, and each x is one channel.
#include "keywords.h"
#include <gnuradio/fracdelay/arrays.h>
#include <gnuradio/fracdelay/streams.h>
#include <mutex>

namespace gr::fracdelay
{
namespace
{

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

//! A new array of \p count samples, which fill(out) writes with the GIL released.
template <class T, class Function>
array_of<T> filled(int64_t count, Function fill)
{
    auto y = aligned_array<T>(count);
    T* out = y.mutable_data();
    without_gil([&] { fill(out); });
    return y;
}

template <class T>
array_of<T> delay(const array_of<T>& x, const py::object& delay,
                  const interpolator& design, const py::object& given_carrier)
{
    const auto carrier = value_of<double>(py::str("carrier"), given_carrier);
    const auto by = [&](auto amount) {
        return filled<T>(x.size(), [&](T* out) {
            arrays::delay(out, x.data(), x.size(), amount, design, carrier);
        });
    };
    if (py::isinstance<py::float_>(delay))
        return by(delay.cast<double>());
    if (py::isinstance<py::array_t<float>>(delay))
        return by(array_of<float>(delay).data());
    return by(array_of<double>(delay).data());
}

template <class T>
array_of<T> sample_at(const array_of<T>& x, const array_of<double>& times,
                      const interpolator& design)
{
    return filled<T>(times.size(), [&](T* out) {
        arrays::sample_at(out, x.data(), x.size(), times.data(), times.size(), design);
    });
}

template <class T>
array_of<T> delay_by_sinc(const array_of<T>& x, const py::kwargs& given)
{
    const auto values = values_of<double, int>(given);
    return filled<T>(x.size(), [&](T* out) {
        std::apply(arrays::sinc_delay<T>,
                   std::tuple_cat(std::tuple(out, x.data(), x.size()), values));
    });
}

//! \param margin how many values at each end are padding: read, but given no outputs
template <class T>
array_of<T> resample(const array_of<T>& x, int64_t margin, const py::kwargs& given)
{
    const auto values =
        values_of<double, double, double, double, std::optional<interpolator>, double>(
            given);
    const int64_t count = x.size() - 2 * margin;
    const kernel::signal_view<T> view{ x.data(), -margin, count + margin };
    return filled<T>(
        arrays::resampled_count(count, std::get<0>(values), std::get<1>(values)),
        [&](T* out) {
            std::apply(arrays::resample_within<T>,
                       std::tuple_cat(std::tuple(out, view, count), values));
        });
}

template <class T>
delay_estimate estimate_delay(const array_of<T>& reference, const array_of<T>& x,
                              const py::kwargs& given)
{
    const auto [max_lag, max_freq] = values_of<std::optional<int64_t>, double>(given);
    const py::gil_scoped_release release;
    return arrays::estimate_delay(reference.data(), reference.size(), x.data(), x.size(),
                                  max_lag, max_freq);
}

py::tuple fields_of(const sps_estimate& found)
{
    return py::make_tuple(found.sps, found.centre, found.confidence, found.valid);
}

template <class T>
py::tuple fields_of(arrays::recovered_symbols<T>&& found)
{
    return py::make_tuple(adopt(std::move(found.symbols)), adopt(std::move(found.times)),
                          adopt(std::move(found.locked)));
}

py::array fields_of(std::vector<std::complex<float>>&& rows)
{
    return adopt(std::move(rows));
}

//! \p x has a signal in each row, if it has several.
template <class Result, class T, class... Parameters>
auto on_array(Result (*measure)(const T*, int64_t, Parameters...))
{
    return [measure](const array_of<T>& x, const py::kwargs& given) {
        const auto values = std::tuple_cat(std::tuple(x.data(), x.shape(x.ndim() - 1)),
                                           values_of<Parameters...>(given));
        return fields_of(without_gil([&] { return std::apply(measure, values); }));
    };
}

//! A stream that Python's threads may share. No thread waits for it holding the GIL.
template <class Stream>
struct shared_stream {
    Stream stream;
    std::mutex mutex{};

    //! A method of the stream, which takes \p Parameters.
    template <class... Parameters, class Method>
    static auto locking(Method method)
    {
        return method_by_keyword<shared_stream, Parameters...>(
            [method](shared_stream& self, const Parameters&... values) {
                const std::lock_guard lock(self.mutex);
                return (self.stream.*method)(values...);
            });
    }

    //! A new array, which write(out) fills with the outputs for \p count inputs.
    template <class T, class Function>
    array_of<T> outputs(int64_t count, Function write)
    {
        std::unique_lock lock(mutex, std::try_to_lock);
        if (!lock)
            without_gil([&] { lock.lock(); });
        return filled<T>(stream.room_for(count), write);
    }
};

template <class T, class Stream, class... Parameters>
auto stream_class(py::module& module, const char* name)
{
    using shared = shared_stream<Stream>;
    const auto make = [](const Parameters&... values) {
        return new shared{ Stream(values...) };
    };
    return py::class_<shared>(module, name)
        .def(py::init(by_keyword(+make)))
        .def("process",
             [](shared& self, const array_of<T>& x) {
                 const auto write = [&](T* out) {
                     self.stream.process(out, x.data(), x.size());
                 };
                 return x.size() > 0 ? self.template outputs<T>(x.size(), write)
                                     : array_of<T>(0);
             })
        .def("fix", shared::locking(&Stream::fix))
        .def("flush", [](shared& self) {
            return self.template outputs<T>(0, [&](T* out) { self.stream.flush(out); });
        });
}

template <class T>
void bind_kernels(py::module module)
{
    module.def("delay", &delay<T>, py::arg("x"), py::arg("delay"), py::arg("design"),
               py::arg("carrier") = 0.0);
    module.def("sample_at", &sample_at<T>);
    module.def("sinc_delay", &delay_by_sinc<T>);
    module.def("resample", &resample<T>);
    module.def("resampling_reach", by_keyword(&arrays::resampling_reach<T>));
    module.def("estimate_delay", &estimate_delay<T>);
    module.def("estimate_sps", on_array(&arrays::estimate_sps<T>));
    module.def("recover_symbols", on_array(&arrays::recover_symbols<T>));

    using resampler = arrays::resample_stream<T>;
    stream_class<T, resampler, double, double, double, double,
                 std::optional<interpolator>, double>(module, "resample_stream")
        .def("set_in_rate",
             shared_stream<resampler>::template locking<double>(&resampler::set_in_rate))
        .def("set_out_rate", shared_stream<resampler>::template locking<double>(
                                 &resampler::set_out_rate));
    using delayer = arrays::delay_stream<T>;
    stream_class<T, delayer, double, interpolator, double, double>(module, "delay_stream")
        .def("process_with",
             [](shared_stream<delayer>& self, const array_of<T>& x,
                const array_of<double>& added, double least) {
                 py::ssize_t count = 0;
                 const auto y = self.template outputs<T>(x.size(), [&](T* out) {
                     count = self.stream.process(out, x.data(), x.size(), added.data(),
                                                 least);
                 });
                 return array_of<T>(count, y.data(), y);
             })
        .def("set_delay",
             shared_stream<delayer>::template locking<double, double, double>(
                 &delayer::set_delay))
        .def("delay", shared_stream<delayer>::locking(&delayer::delay));
}

} // namespace

void bind_arrays(py::module& module)
{
    bind_kernels<float>(module.def_submodule("real"));
    bind_kernels<std::complex<float>>(module.def_submodule("complex"));
    module.def("fade", on_array(&arrays::fade));
}

} // namespace gr::fracdelay
