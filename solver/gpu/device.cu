// What all kernels share. NVRTC has no standard headers, so nothing is included.

typedef long long i64;
typedef unsigned int u32;

#define UNREACHABLE __longlong_as_double(0x7ff0000000000000LL)

__device__ i64 thread_number() {
    return (i64)blockIdx.x * blockDim.x + threadIdx.x;
}

extern "C" __global__ void scatter(i64 count, const i64* places, const i64* words, i64* target) {
    i64 index = thread_number();
    if (index < count) target[places[index]] = words[index];
}
