//go:build cuda

package cuda

/*
#cgo LDFLAGS: -lcuda -Wl,--wrap=cuInit
#include <cuda.h>

#if CUDA_VERSION < 12000 || CUDA_VERSION >= 13000
#error "gorgonia.org/cu needs the cuda.h of CUDA 12: see docs/devices.md"
#endif

CUresult __real_cuInit(unsigned flags);

static CUresult init_status;

// gorgonia.org/cu ends the process from its init function if cuInit fails. The
// linker sends that call here, so that a missing GPU is only an error from Open.
CUresult __wrap_cuInit(unsigned flags) {
	init_status = __real_cuInit(flags);
	return CUDA_SUCCESS;
}

static const char *init_error(void) {
	const char *name = 0;
	if (init_status == CUDA_SUCCESS) return 0;
	return cuGetErrorName(init_status, &name) == CUDA_SUCCESS ? name : "that it cannot start";
}
*/
import "C"

import "errors"

func initError() error {
	if name := C.init_error(); name != nil {
		return errors.New(C.GoString(name))
	}
	return nil
}
