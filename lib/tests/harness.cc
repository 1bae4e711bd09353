// SPDX-License-Identifier: GPL-3.0-or-later
#include "harness.h"

#include "simd/vector_targets.h"
#include <cppunit/TestCase.h>
#include <cppunit/TestResult.h>
#include <cppunit/TestResultCollector.h>
#include <cppunit/TextOutputter.h>
#include <cstdlib>
#include <hwy/targets.h>
#include <iostream>
#include <memory>

namespace gr::fracdelay::tests
{
namespace
{

thread_local int64_t allocation_count = 0;

class function_test : public CppUnit::TestCase
{
public:
    function_test(const char* name, std::function<void()> body)
        : TestCase(name), d_body(std::move(body))
    {
    }
    void runTest() override { d_body(); }

private:
    std::function<void()> d_body;
};

CppUnit::TestSuite& suite()
{
    static CppUnit::TestSuite all;
    return all;
}

} // namespace

bool add_test(const char* name, std::function<void()> body) noexcept
{
    suite().addTest(std::make_unique<function_test>(name, std::move(body)).release());
    return true;
}

void on_every_target(const std::function<void()>& body)
{
    hwy::SetSupportedTargetsForTest(0);
    std::vector<int64_t> targets = hwy::SupportedAndGeneratedTargets();
    if (targets.empty())
        targets.push_back(HWY_STATIC_TARGET);
    for (const int64_t target : targets) {
        hwy::SetSupportedTargetsForTest(target);
        try {
            body();
        } catch (CppUnit::Exception& failure) {
            CppUnit::Message message = failure.message();
            message.addDetail(std::string("on ") + hwy::TargetName(target));
            failure.setMessage(message);
            throw;
        }
    }
    hwy::SetSupportedTargetsForTest(0);
}

bool is_avx2() { return hwy::SupportedTargets() == HWY_AVX2; }

int64_t allocations() { return allocation_count; }

} // namespace gr::fracdelay::tests

// The sanitizers bring their own, and check them against operator delete.
#if !defined(__SANITIZE_ADDRESS__) && !defined(__SANITIZE_THREAD__)
[[gnu::noinline]] void* operator new(size_t size)
{
    gr::fracdelay::tests::allocation_count++;
    if (void* memory = std::malloc(size + 1))
        return memory;
    throw std::bad_alloc();
}
[[gnu::noinline]] void operator delete(void* memory) noexcept { std::free(memory); }
[[gnu::noinline]] void operator delete(void* memory, size_t) noexcept
{
    std::free(memory);
}
#endif

//! Runs every test, or those whose names contain the argument.
int main(int argc, char** argv)
{
    std::cout << "Instruction sets:";
    for (const int64_t target : hwy::SupportedAndGeneratedTargets())
        std::cout << ' ' << hwy::TargetName(target);

    CppUnit::TestResult result;
    CppUnit::TestResultCollector collector;
    result.addListener(&collector);
    for (CppUnit::Test* test : gr::fracdelay::tests::suite().getTests())
        if (argc < 2 || test->getName().find(argv[1]) != std::string::npos)
            test->run(&result);
    CppUnit::TextOutputter(&collector, std::cout).write();
    return collector.wasSuccessful() ? EXIT_SUCCESS : EXIT_FAILURE;
}
