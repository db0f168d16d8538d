// The driver calls that package cuda makes, against NVIDIA's own declarations.
// Limits are those of compute capability 7.5 in the CUDA C++ Programming Guide.
//
// For tests of failure: an empty CUDA_VISIBLE_DEVICES hides the GPU, and
// STANDIN_DRIVER and STANDIN_CAPABILITY give older versions, such as 11080 and 61.
#include <cuda.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <list>
#include <mutex>
#include <sstream>

#include "machine.h"

struct CUfunc_st {
	CUcontext context;
	std::string name;
	std::vector<std::string> parameters;
	unsigned max_threads = 1024;
};

struct CUmod_st { std::map<std::string, CUfunc_st> functions; };

struct CUctx_st {
	bool destroyed = false;
	CUresult fault = CUDA_SUCCESS; // as on a GPU, it spoils the context for good
	std::map<CUdeviceptr, size_t> allocations;
	std::list<CUmod_st> modules;
};

namespace {

constexpr size_t CAPACITY = size_t{1} << 30;
std::mutex one_at_a_time;
size_t in_use;
bool started;
thread_local CUcontext current;

int setting(const char *name, int usual) { return getenv(name) ? atoi(getenv(name)) : usual; }

CUresult refuse(CUresult code, const std::string &why) {
	fprintf(stderr, "stand-in driver: %s\n", why.c_str());
	return code;
}

bool allocated(CUdeviceptr p, size_t bytes) {
	auto after = current->allocations.upper_bound(p);
	return after != current->allocations.begin() && p + bytes <= std::prev(after)->first + std::prev(after)->second;
}

// read_entries takes each kernel's name, parameter types and thread limit from PTX.
void read_entries(const char *ptx, CUmod_st &module) {
	std::istringstream text(ptx);
	CUfunc_st *entry = nullptr;
	for (std::string line; getline(text, line);) {
		char word[128];
		if (sscanf(line.c_str(), ".visible .entry %127[^(]", word) == 1) entry = &(module.functions[word] = {current, word, {}});
		else if (line == "{") entry = nullptr;
		else if (entry && sscanf(line.c_str(), " .param .%127s", word) == 1) entry->parameters.push_back(word);
		else if (entry) sscanf(line.c_str(), ".maxntid %u", &entry->max_threads);
	}
}

}

#define ENTER                                        \
	std::lock_guard<std::mutex> lock(one_at_a_time); \
	if (!started) return CUDA_ERROR_NOT_INITIALIZED
#define ENTER_DEVICE(device) \
	ENTER;                   \
	if (device != 0) return CUDA_ERROR_INVALID_DEVICE
#define ENTER_CONTEXT                                                                             \
	ENTER;                                                                                        \
	if (!current) return refuse(CUDA_ERROR_INVALID_CONTEXT, "no context is current on this thread"); \
	if (current->destroyed) return CUDA_ERROR_CONTEXT_IS_DESTROYED;                               \
	if (current->fault) return current->fault

CUresult cuInit(unsigned flags) {
	const char *visible = getenv("CUDA_VISIBLE_DEVICES");
	if (flags) return CUDA_ERROR_INVALID_VALUE;
	started = !visible || *visible;
	return started ? CUDA_SUCCESS : CUDA_ERROR_NO_DEVICE;
}

CUresult cuGetErrorName(CUresult code, const char **name) {
	*name = code == CUDA_ERROR_NO_DEVICE ? "CUDA_ERROR_NO_DEVICE" : nullptr;
	return *name ? CUDA_SUCCESS : CUDA_ERROR_INVALID_VALUE;
}

CUresult cuDriverGetVersion(int *version) {
	*version = setting("STANDIN_DRIVER", CUDA_VERSION);
	return CUDA_SUCCESS;
}

CUresult cuDeviceGet(CUdevice *device, int ordinal) {
	ENTER_DEVICE(ordinal);
	*device = 0;
	return CUDA_SUCCESS;
}

CUresult cuDeviceGetName(char *name, int length, CUdevice device) {
	ENTER_DEVICE(device);
	snprintf(name, length, "stand-in for a GPU");
	return CUDA_SUCCESS;
}

CUresult cuDeviceTotalMem(size_t *bytes, CUdevice device) {
	ENTER_DEVICE(device);
	*bytes = CAPACITY;
	return CUDA_SUCCESS;
}

CUresult cuDeviceGetAttribute(int *value, CUdevice_attribute attribute, CUdevice device) {
	ENTER_DEVICE(device);
	const int capability = setting("STANDIN_CAPABILITY", 75);
	if (attribute == CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MAJOR) *value = capability / 10;
	else if (attribute == CU_DEVICE_ATTRIBUTE_COMPUTE_CAPABILITY_MINOR) *value = capability % 10;
	else return CUDA_ERROR_NOT_SUPPORTED;
	return CUDA_SUCCESS;
}

CUresult cuCtxCreate(CUcontext *context, unsigned flags, CUdevice device) {
	ENTER_DEVICE(device);
	if (flags & ~CU_CTX_FLAGS_MASK) return CUDA_ERROR_INVALID_VALUE;
	*context = current = new CUctx_st; // never deleted, so that a late use is caught
	return CUDA_SUCCESS;
}

CUresult cuCtxSetCurrent(CUcontext context) {
	ENTER;
	if (context && context->destroyed) return CUDA_ERROR_INVALID_CONTEXT;
	current = context;
	return CUDA_SUCCESS;
}

CUresult cuCtxDestroy(CUcontext context) {
	ENTER;
	if (!context || context->destroyed) return CUDA_ERROR_INVALID_CONTEXT;
	for (auto [p, bytes] : context->allocations) standin::release((char *)p, bytes), in_use -= bytes;
	context->destroyed = true;
	if (current == context) current = nullptr;
	return CUDA_SUCCESS;
}

CUresult cuCtxSynchronize() {
	ENTER_CONTEXT;
	return CUDA_SUCCESS;
}

CUresult cuModuleLoadData(CUmodule *module, const void *image) {
	ENTER_CONTEXT;
	*module = &current->modules.emplace_back();
	read_entries((const char *)image, **module);
	for (auto &[name, function] : (*module)->functions)
		if (!standin::kernels().count(name) || standin::kernels()[name].parameters != function.parameters)
			return refuse(CUDA_ERROR_INVALID_PTX, name + " is not enrolled, or has other parameters than in the PTX");
	return (*module)->functions.empty() ? CUDA_ERROR_INVALID_IMAGE : CUDA_SUCCESS;
}

CUresult cuModuleGetFunction(CUfunction *function, CUmodule module, const char *name) {
	ENTER_CONTEXT;
	if (!module->functions.count(name)) return CUDA_ERROR_NOT_FOUND;
	*function = &module->functions[name];
	return CUDA_SUCCESS;
}

CUresult cuMemAlloc(CUdeviceptr *p, size_t bytes) {
	ENTER_CONTEXT;
	if (bytes == 0) return CUDA_ERROR_INVALID_VALUE;
	if (bytes > CAPACITY - in_use || !(*p = (CUdeviceptr)standin::allocate(bytes))) return CUDA_ERROR_OUT_OF_MEMORY;
	in_use += current->allocations[*p] = bytes;
	return CUDA_SUCCESS;
}

CUresult cuMemFree(CUdeviceptr p) {
	ENTER_CONTEXT;
	auto found = current->allocations.find(p);
	if (found == current->allocations.end()) return refuse(CUDA_ERROR_INVALID_VALUE, "freeing what is not an allocation");
	standin::release((char *)p, found->second);
	in_use -= found->second;
	current->allocations.erase(found);
	return CUDA_SUCCESS;
}

CUresult cuMemcpyHtoD(CUdeviceptr dst, const void *src, size_t bytes) {
	ENTER_CONTEXT;
	if (!allocated(dst, bytes)) return refuse(CUDA_ERROR_INVALID_VALUE, "an upload out of bounds");
	memcpy((char *)dst, src, bytes);
	standin::mark_written((char *)dst, bytes);
	return CUDA_SUCCESS;
}

CUresult cuMemcpyDtoH(void *dst, CUdeviceptr src, size_t bytes) {
	ENTER_CONTEXT;
	if (!allocated(src, bytes)) return refuse(CUDA_ERROR_INVALID_VALUE, "a download out of bounds");
	if (!standin::is_written((char *)src, bytes)) return refuse(CUDA_ERROR_INVALID_VALUE, "a download of memory never written");
	memcpy(dst, (char *)src, bytes);
	return CUDA_SUCCESS;
}

CUresult cuLaunchKernel(CUfunction f, unsigned gx, unsigned gy, unsigned gz, unsigned bx, unsigned by, unsigned bz,
                        unsigned shared_bytes, CUstream stream, void **arguments, void **extra) {
	ENTER_CONTEXT;
	if (!f || f->context != current || stream) return refuse(CUDA_ERROR_INVALID_HANDLE, "a function or stream of another context");
	auto within = [](size_t n, size_t limit) { return n >= 1 && n <= limit; };
	if (!within(gx, 0x7fffffff) || !within(gy, 65535) || !within(gz, 65535) || !within(bx, 1024) || !within(by, 1024) ||
	    !within(bz, 64) || !within(bx * by * bz, f->max_threads) || shared_bytes > 48 << 10 || !arguments || extra)
		return refuse(CUDA_ERROR_INVALID_VALUE, f->name + ": a launch outside the limits");
	const std::string fault = standin::run(standin::kernels()[f->name].bind(arguments), {gx, gy, gz}, {bx, by, bz});
	// A GPU would still be working, so it is the next call that fails.
	if (!fault.empty()) current->fault = refuse(CUDA_ERROR_ILLEGAL_ADDRESS, f->name + ": " + fault);
	return CUDA_SUCCESS;
}
