// Lets a C++ compiler read CUDA C. A file that includes this is compiled with
// -fsanitize=thread, but linked to machine.cc in place of that sanitiser's
// library, so every load and store in it is reported there first.
#pragma once
#include <cmath>
#include <cstring>
#include <type_traits>
#include <utility>
#include "machine.h"

#define __global__
#define __device__
#define __forceinline__ inline
#define __launch_bounds__(threads)
#define __shared__ static // one block runs at a time; shared.ld gathers them
#define __syncthreads standin::barrier
#define threadIdx standin::position.thread
#define blockIdx standin::position.block
#define blockDim standin::position.block_dim
#define gridDim standin::position.grid_dim

namespace standin {

template <class T> const char *ptx_type() { return std::is_pointer_v<T> ? "u64" : std::is_same_v<T, float> ? "f32" : "u32"; }

template <class... T> void enter(void (*kernel)(T...), T... values) {
	start_watching();
	kernel(values...);
}

// Like the driver, this copies the arguments at the launch.
template <class... T, size_t... I> std::function<void()> with_arguments(void (*kernel)(T...), void **arguments, std::index_sequence<I...>) {
	return [kernel, ... values = *static_cast<T *>(arguments[I])] { enter(kernel, values...); };
}

template <class... T> bool enrol(const char *name, void (*kernel)(T...)) {
	kernels()[name] = {{ptx_type<T>()...}, [kernel](void **arguments) { return with_arguments(kernel, arguments, std::index_sequence_for<T...>()); }};
	return true;
}

}

#define ENROL(name) static const bool enrolled_##name = standin::enrol(#name, name)
