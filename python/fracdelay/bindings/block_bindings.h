// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "bindings.h"
#include <gnuradio/sync_block.h>

namespace gr::fracdelay
{

template <class Block>
using sync_class =
    py::class_<Block, sync_block, block, basic_block, std::shared_ptr<Block>>;
template <class Block>
using general_class = py::class_<Block, block, basic_block, std::shared_ptr<Block>>;

//! An exception from a setter would abort a Qt program, so anything but a number becomes
//! NaN, which the block ignores with a warning.
inline double number_or_nan(const py::object& value)
{
    try {
        return py::float_(value);
    } catch (const py::error_already_set&) {
        return std::numeric_limits<double>::quiet_NaN();
    }
}

template <class Block>
auto forgiving(void (Block::*setter)(double))
{
    return [setter](Block& self, const py::object& value) {
        const double number = number_or_nan(value);
        without_gil([&] { (self.*setter)(number); });
    };
}

constexpr const char* lookahead_doc =
    "How many input items the block reads ahead of its output, and so waits for.";

} // namespace gr::fracdelay
