// A stand-in for NVIDIA's driver library, for tests only. It runs the source of
// the kernels on the host, with blocks, threads and barriers, and is stricter
// than a GPU. It does not run PTX, and says nothing about speed.
//
//   driver.cc    the driver calls that package cuda makes, with their documented limits
//   machine.cc   the threads of a launch, and the checks on each memory access
//   kernels.cc   the real kernels
//   selftest.cc  faulty kernels, which it must catch
#pragma once
#include <cstddef>
#include <functional>
#include <map>
#include <string>
#include <vector>

namespace standin {

struct Dim { unsigned x, y, z; };
struct Position { Dim thread, block, block_dim, grid_dim; };
extern Position position; // of the thread that is running

struct Kernel {
	std::vector<std::string> parameters; // their PTX types
	std::function<std::function<void()>(void **)> bind;
};
std::map<std::string, Kernel> &kernels();

// These are for the running thread. Its accesses are checked from start_watching on.
void start_watching();
void barrier();

// run executes a launch, and describes its first fault, if it has one.
std::string run(const std::function<void()> &thread, Dim grid, Dim block);

// Memory is never reused, and has a gap on each side. allocate returns null when there is none left.
char *allocate(size_t bytes);
void release(char *memory, size_t bytes);
void mark_written(char *memory, size_t bytes);
bool is_written(const char *memory, size_t bytes);

}
