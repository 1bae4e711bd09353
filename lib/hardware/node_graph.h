// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>
#include <gnuradio/fracdelay/hardware_core.h>
#include <map>

namespace gr::fracdelay::hardware
{

using operation = hardware_node::operation;

//! A node's value times 2^shift, perhaps negated: all of which costs nothing in hardware.
struct term {
    int node;
    int shift = 0;
    bool negative = false;
};

//! Builds a datapath. Each node is made once, and is as wide as its value can get. A
//! method throws std::invalid_argument if a new node would be over 62 bits wide.
class node_graph
{
public:
    //! Names the nodes that follow.
    void begin(std::string part) { d_part = std::move(part); }

    term tap(int age, int bits);
    term centred_fraction(int bits); //!< from -1 to 1

    //! Sums in a tree of adders, starting with the terms that are ready earliest.
    term sum(std::vector<term> terms);

    //! By shifts and adds if three adders will do, and else by a multiplier.
    term times(term value, int64_t constant);
    term times(term a, term b);

    //! Without the bits below 2^shift.
    term truncated(term value, int shift);

    //! Rounds to a whole number of \p bits, as the last node.
    void finish(term value, int bits, rounding mode, overflow excess);

    std::vector<hardware_node> nodes;

private:
    struct range {
        int64_t low;
        int64_t high;
    };

    int add(hardware_node node);
    range range_of(const hardware_node& node) const;

    std::string d_part;
    std::vector<range> d_ranges;
    std::map<std::tuple<operation, int, int, int, int, int64_t>, int> d_known;
};

} // namespace gr::fracdelay::hardware
