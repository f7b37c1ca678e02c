// Enough of CUDA to run the kernels on the host. A block's threads are fibres, which switch at barriers.
// Each runs as far ahead of the others as it can, in a shuffled order, so a missing barrier shows.

#include <algorithm>
#include <cmath>
#include <csetjmp>
#include <cstring>
#include <functional>
#include <numeric>
#include <random>
#include <string>
#include <ucontext.h>
#include <utility>

#define __global__
#define __device__
#define __shared__ static
#define __syncthreads() host::barrier(false, __LINE__)
#define __syncthreads_or(vote) host::barrier(vote, __LINE__)

using std::fmax, std::fmin, std::max, std::min;

struct {
    unsigned x;
} threadIdx, blockIdx, blockDim, gridDim;

inline double __longlong_as_double(long long bits) {
    double value;
    std::memcpy(&value, &bits, sizeof value);
    return value;
}

namespace host {

constexpr int MAX_THREADS = 256, RETURNED = -1;

struct Fibre {
    std::jmp_buf place;
    int waits_at;  // the barrier's line, or RETURNED
    alignas(16) char stack[1 << 16];
} fibres[MAX_THREADS];

std::jmp_buf scheduler;
std::function<void()> body;
std::minstd_rand shuffler;
bool votes, verdict;

int barrier(bool vote, int line) {
    votes |= vote;
    fibres[threadIdx.x].waits_at = line;
    if (!_setjmp(fibres[threadIdx.x].place)) _longjmp(scheduler, 1);
    return verdict;
}

[[gnu::noinline]] void resume(unsigned thread) {
    threadIdx.x = thread;
    if (!_setjmp(scheduler)) _longjmp(fibres[thread].place, 1);
}

// ucontext gives a fibre its stack. Switching with it would take a system call each time.
[[gnu::noinline]] void create(unsigned thread) {
    ucontext_t context;
    getcontext(&context);
    context.uc_stack = {fibres[thread].stack, 0, sizeof fibres[thread].stack};
    makecontext(
        &context,
        [] {
            for (;;) barrier(false, RETURNED), body();
        },
        0
    );
    threadIdx.x = thread;
    if (!_setjmp(scheduler)) setcontext(&context);
}

// False if a block's threads part ways at a barrier, which would hang a GPU.
bool run_grid(unsigned blocks, unsigned threads) {
    static unsigned created = 0;
    while (created < threads) create(created++);
    gridDim.x = blocks, blockDim.x = threads;
    unsigned order[MAX_THREADS];
    std::iota(order, order + threads, 0);
    for (blockIdx.x = 0; blockIdx.x < blocks; ++blockIdx.x) {
        do {
            std::shuffle(order, order + threads, shuffler);
            verdict = std::exchange(votes, false);
            std::for_each(order, order + threads, resume);
            if (!std::all_of(fibres, fibres + threads, [](Fibre& one) {
                    return one.waits_at == fibres->waits_at;
                }))
                return created = 0, false;
        } while (fibres->waits_at != RETURNED);
    }
    return true;
}

// As NumPy's type characters, after a * for a pointer. V stands for a record.
template <class Type>
std::string kind() {
    if constexpr (std::is_pointer_v<Type>) return "*" + kind<std::remove_cv_t<std::remove_pointer_t<Type>>>();
    if (std::is_same_v<Type, double>) return "d";
    if (std::is_same_v<Type, long long>) return "l";
    if (std::is_same_v<Type, int>) return "i";
    if (std::is_same_v<Type, unsigned>) return "I";
    return std::is_same_v<Type, short> ? "h" : "V";
}

template <class... Parameters>
const char* signature(void (*)(Parameters...)) {
    static const std::string kinds = ((kind<Parameters>() + " ") + ...);
    return kinds.c_str();
}

// Like cuLaunchKernel, it takes the address of each argument.
template <class... Parameters>
bool launch(void (*kernel)(Parameters...), unsigned blocks, unsigned threads, void** arguments) {
    body = [=] {
        void** next = arguments;
        std::apply(kernel, std::tuple<Parameters...>{*static_cast<Parameters*>(*next++)...});
    };
    return run_grid(blocks, threads);
}

}  // namespace host

#define EXPORT(kernel)                                                                     \
    extern "C" const char* signature_of_##kernel() {                                       \
        return host::signature(kernel);                                                    \
    }                                                                                      \
    extern "C" bool launch_##kernel(unsigned blocks, unsigned threads, void** arguments) { \
        return host::launch(kernel, blocks, threads, arguments);                           \
    }
