// Shows that the stand-in passes a sound kernel and catches each kind of fault.
#include <cstdio>
#include <cuda.h>

#include "dialect.h"

enum { SOUND, PAST_THE_END, HOST_POINTER, NEVER_WRITTEN, NO_BARRIER, SKIPPED_BARRIER, BLOCKS_COLLIDE, OVERWRITES_A_READ };

static int host_memory[64];

// reverse mirrors each block's 32 values, apart from the chosen fault.
extern "C" __global__ void reverse(int *out, const int *in, int fault) {
	__shared__ int staged[32];
	const unsigned me = threadIdx.x, at = blockIdx.x * 32 + me;
	staged[me] = fault == HOST_POINTER ? host_memory[at] : fault == NEVER_WRITTEN ? out[at] : in[at + (fault == PAST_THE_END)];
	if (fault == SKIPPED_BARRIER && me == 7) return;
	if (fault != NO_BARRIER) __syncthreads();
	out[fault == BLOCKS_COLLIDE ? me : at] = staged[31 - me];
	if (fault == OVERWRITES_A_READ && me == 31) staged[me] = 0;
}

ENROL(reverse);

static const char ptx[] = ".visible .entry reverse(\n.param .u64 a,\n.param .u64 b,\n.param .u32 c\n)\n.maxntid 32, 1, 1\n{\n";

static CUresult attempt(int fault, unsigned grid_y = 1, unsigned threads = 32) {
	CUcontext context;
	CUmodule module;
	CUfunction function;
	CUdeviceptr in, out;
	for (int i = 0; i < 64; i++) host_memory[i] = i;
	if (cuCtxCreate(&context, 0, 0) || cuModuleLoadData(&module, ptx) || cuModuleGetFunction(&function, module, "reverse") ||
	    cuMemAlloc(&in, 256) || cuMemAlloc(&out, 256) || cuMemcpyHtoD(in, host_memory, 256))
		return CUDA_ERROR_UNKNOWN;
	void *arguments[] = {&out, &in, &fault};
	CUresult status = cuLaunchKernel(function, 2, grid_y, 1, threads, 1, 1, 0, nullptr, arguments, nullptr);
	if (!status) status = cuMemcpyDtoH(host_memory, out, 256);
	cuCtxDestroy(context);
	return status;
}

int main() {
	cuInit(0);
	int missed = 0;
	auto expect = [&](bool met, const char *what, int which = 0) { if (!met) missed++, printf("stand-in self-test failed: %s %d\n", what, which); };
	for (int fault = PAST_THE_END; fault <= OVERWRITES_A_READ; fault++) expect(attempt(fault) == CUDA_ERROR_ILLEGAL_ADDRESS, "fault", fault);
	expect(attempt(SOUND) == CUDA_SUCCESS && host_memory[0] == 31 && host_memory[63] == 32, "the sound kernel");
	expect(attempt(SOUND, 65536) == CUDA_ERROR_INVALID_VALUE, "too tall a grid");
	expect(attempt(SOUND, 1, 33) == CUDA_ERROR_INVALID_VALUE, "too many threads");
	expect(cuCtxSynchronize() == CUDA_ERROR_INVALID_CONTEXT, "no context");
	return missed;
}
