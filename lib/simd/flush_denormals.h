// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// MSVC does not define __SSE2__.
#if defined(__SSE2__) || defined(_M_X64)
#define FRACDELAY_HAS_MXCSR
#include <pmmintrin.h>
#endif

namespace gr::fracdelay::kernel
{

//! Treats denormal floats as zero while it lives. Many x86 cores take a slow path for
//! each one, and a decaying signal is full of them. It also puts the caller's mode back,
//! which VOLK's ORC kernels change and do not.
class flush_denormals
{
public:
    flush_denormals(const flush_denormals&) = delete;
    flush_denormals& operator=(const flush_denormals&) = delete;
#ifdef FRACDELAY_HAS_MXCSR
    flush_denormals() { _mm_setcsr(d_saved | _MM_FLUSH_ZERO_ON | _MM_DENORMALS_ZERO_ON); }
    ~flush_denormals() { _mm_setcsr(d_saved); }

private:
    unsigned d_saved = _mm_getcsr();
#else
    flush_denormals() {}
#endif
};

} // namespace gr::fracdelay::kernel
