// SPDX-License-Identifier: GPL-3.0-or-later
// The package passes arguments by keyword, in the order of the C++ parameters. So a
// binding lists no arguments, and yet a value of the wrong type is refused by its name.
#pragma once

#include "bindings.h"
#include <gnuradio/fracdelay/antenna_correlation.h>
#include <gnuradio/fracdelay/bursts.h>
#include <gnuradio/fracdelay/delay_estimate.h>
#include <gnuradio/fracdelay/hardware_core.h>
#include <gnuradio/fracdelay/limits.h>
#include <gnuradio/fracdelay/multipath.h>

namespace gr::fracdelay
{

using any_design = std::variant<sinc_design, interpolator>;

// What a refusal asks for.
// clang-format off
template <class T> inline constexpr auto wanted = std::is_integral_v<T> ? "a whole number" : "a name";
template <class T> inline constexpr auto wanted<std::optional<T>> = wanted<T>;
template <class T> inline constexpr auto wanted<std::vector<T>> = "a list of numbers";
template <> inline constexpr auto wanted<std::vector<double>> = "a list of real numbers";
template <> inline constexpr auto wanted<interpolator::matrix> = "a list of rows of real numbers";
template <> inline constexpr auto wanted<bool> = "True or False";
template <> inline constexpr auto wanted<int> = "a whole number under 2^31";
template <> inline constexpr auto wanted<double> = "a real number";
template <> inline constexpr auto wanted<std::string> = "text";
template <> inline constexpr auto wanted<any_design> = "an interpolator or a sinc_design";
template <> inline constexpr auto wanted<antenna_correlation> = "a level, or a pair of matrices: transmit, then receive";
template <> inline constexpr auto wanted<bursts> = "a fracdelay.bursts";
template <> inline constexpr auto wanted<delay_estimate> = "a fracdelay.delay_estimate";
template <> inline constexpr auto wanted<hardware_core> = "a fracdelay.hardware_core";
template <> inline constexpr auto wanted<interpolator> = "a fracdelay.interpolator";
template <> inline constexpr auto wanted<multipath> = "a name or a fracdelay.multipath";

template <class T> inline constexpr bool takes_complex = false;
template <class T> inline constexpr bool takes_complex<std::vector<std::complex<T>>> = true;
// clang-format on

template <class Enum>
Enum member_named(py::handle name, py::handle value)
{
    const py::dict members = py::cast(Enum{}).attr("__members__");
    const py::object key = value.attr("lower")();
    if (!members.contains(key))
        throw py::value_error(
            py::str("{} is {!r}, but must be one of {}")
                .format(name, value, py::str(", ").attr("join")(members)));
    return members[key].cast<Enum>();
}

template <class T>
T value_of(py::handle name, py::handle value)
{
    if constexpr (std::is_enum_v<T>) {
        if (py::isinstance<py::str>(value))
            return member_named<T>(name, value);
    }
    if constexpr (std::is_same_v<T, std::vector<double>>) { // a long table, in one copy
        if (py::isinstance<array_of<double>>(value) &&
            value.cast<py::array>().ndim() == 1) {
            const auto array = value.cast<array_of<double>>();
            if (array.size() > limits::profile_rows)
                throw py::value_error(
                    py::str("{} has {} values, but must have at most {}")
                        .format(name, array.size(), limits::profile_rows));
            return T(array.data(), array.data() + array.size());
        }
    }
    try {
        // NumPy would drop the imaginary part.
        if (!takes_complex<T> && py::hasattr(value, "dtype") &&
            py::str(value.attr("dtype")).attr("startswith")("complex").cast<bool>())
            throw py::cast_error();
        return value.cast<T>();
    } catch (const py::builtin_exception&) {
        const py::object shown =
            py::str(" ").attr("join")(py::repr(value).attr("split")());
        throw py::type_error(
            py::str("{} is {:.60}, but must be {}").format(name, shown, wanted<T>));
    }
}

template <class... Parameters>
std::tuple<std::decay_t<Parameters>...> values_of(const py::kwargs& given)
{
    if (given.size() != sizeof...(Parameters))
        throw std::logic_error("the package and its compiled module do not match");
    auto next = given.begin();
    [[maybe_unused]] const auto take = [&] {
        return std::pair<py::handle, py::handle>(*next++);
    };
    return { std::apply(value_of<std::decay_t<Parameters>>, take())... };
}

//! A function that runs with the GIL released.
template <class Result, class... Parameters>
auto by_keyword(Result (*function)(Parameters...))
{
    return [function](const py::kwargs& given) {
        auto values = values_of<Parameters...>(given);
        return without_gil([&] { return std::apply(function, std::move(values)); });
    };
}

//! A method of Self, likewise.
template <class Self, class... Parameters, class Method>
auto method_by_keyword(Method method)
{
    return [method](Self& self, const py::kwargs& given) {
        auto values = std::tuple_cat(std::tie(self), values_of<Parameters...>(given));
        return without_gil([&] { return std::apply(method, values); });
    };
}

template <class Result, class Self, class... Parameters>
auto by_keyword(Result (Self::*method)(Parameters...))
{
    return method_by_keyword<Self, Parameters...>(method);
}

template <class Result, class Self, class... Parameters>
auto by_keyword(Result (Self::*method)(Parameters...) const)
{
    return method_by_keyword<const Self, Parameters...>(method);
}

//! A constructor, likewise.
template <class T, class... Parameters>
auto init_by_keyword()
{
    return py::init(
        by_keyword(+[](const Parameters&... values) { return T(values...); }));
}

} // namespace gr::fracdelay
