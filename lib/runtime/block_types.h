// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "simd/vector_loops.h"
#include <gnuradio/io_signature.h>
#include <gnuradio/sync_block.h>

namespace gr::fracdelay
{

//! \p name with the suffix of the sample type.
template <class T>
std::string typed_name(const std::string& name)
{
    return name + (kernel::is_complex<T> ? "_cc" : "_ff");
}

template <class T>
io_signature::sptr ports(int count = 1)
{
    return io_signature::make(count, count, count ? sizeof(T) : 0);
}

//! A sync_block has to have a work(), though driven_block never calls it.
template <class Interface, bool = std::is_base_of_v<sync_block, Interface>>
class without_work : public Interface
{
};

template <class Interface>
class without_work<Interface, true> : public Interface
{
    int work(int, gr_vector_const_void_star&, gr_vector_void_star&) final
    {
        return block::WORK_DONE;
    }
};

} // namespace gr::fracdelay
