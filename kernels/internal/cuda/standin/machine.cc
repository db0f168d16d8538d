// Runs the threads of a block one after another from barrier to barrier, and
// watches every access for what a GPU might punish: straying outside an
// allocation, reading what was never written, and racing with another thread.
#undef _FORTIFY_SOURCE // it forbids longjmp between stacks
#include "machine.h"

#include <csetjmp>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <sys/mman.h>
#include <ucontext.h>

// The linker's bounds of the section that holds the __shared__ variables.
extern char __start_standin_shared[], __stop_standin_shared[];

namespace standin {

Position position;

std::map<std::string, Kernel> &kernels() {
	static std::map<std::string, Kernel> all;
	return all;
}

namespace {

constexpr size_t ADDRESS_SPACE = size_t{16} << 30, PAGE = 4096, STACK = 32 << 10, MAX_THREADS = 1024;

// Time moves on at each barrier and each block. Two accesses are ordered only
// if they are in different launches, or in one block with a barrier between.
enum : uint32_t { UNALLOCATED, UNWRITTEN, UPLOADED };
uint32_t now = UPLOADED, block_began, launch_began;

struct Access { uint32_t time, thread; };
struct Word { Access write, read; };

template <class T> T *reserve(size_t bytes) {
	void *memory = mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0);
	if (memory == MAP_FAILED) perror("stand-in: mmap"), abort();
	return static_cast<T *>(memory);
}

char *const memory = reserve<char>(ADDRESS_SPACE);
Word *const words = reserve<Word>(ADDRESS_SPACE / 4 * sizeof(Word));
Word *const shared_words = reserve<Word>(1 << 24);
char *const stacks = reserve<char>(MAX_THREADS * STACK);
size_t memory_used = PAGE;

struct Fiber {
	jmp_buf resume;
	bool started, finished;
} fibers[MAX_THREADS];

jmp_buf scheduler;
const std::function<void()> *body;
uint32_t thread;
bool watching;
const char *fault;

[[noreturn]] void fail(const char *what) {
	fault = what, watching = false;
	fibers[thread].started = false;
	_longjmp(scheduler, 1);
}

void yield() {
	watching = false;
	if (!_setjmp(fibers[thread].resume)) _longjmp(scheduler, 1);
}

// A fiber outlives its thread, because starting one takes system calls.
void fiber_main() {
	for (;;) {
		(*body)();
		fibers[thread].finished = true;
		yield();
	}
}

void resume() {
	if (_setjmp(scheduler)) return;
	if (fibers[thread].started) _longjmp(fibers[thread].resume, 1);
	fibers[thread].started = true;
	static ucontext_t context;
	getcontext(&context);
	context.uc_stack = {stacks + thread * STACK, 0, STACK};
	makecontext(&context, fiber_main, 0);
	setcontext(&context);
}

Dim place(size_t index, Dim size) { return {unsigned(index % size.x), unsigned(index / size.x % size.y), unsigned(index / size.x / size.y)}; }

void run_block(uint32_t threads) {
	block_began = now + 1;
	for (uint32_t finished = 0; finished < threads && !fault;) {
		now++;
		for (thread = 0; thread < threads && !fault; thread++) {
			position.thread = place(thread, position.block_dim);
			fibers[thread].finished = false;
			resume();
			finished += fibers[thread].finished;
		}
		if (!fault && finished % threads) fault = "a barrier that some threads never reach";
	}
}

bool inside(const char *p, const void *start, size_t bytes) { return uintptr_t(p) - uintptr_t(start) < bytes; }

inline void watch(const char *p, bool writing) {
	if (!watching) return;
	const bool global = inside(p, memory, ADDRESS_SPACE);
	if (!global && !inside(p, __start_standin_shared, __stop_standin_shared - __start_standin_shared)) {
		if (inside(p, stacks + thread * STACK, STACK) || (!writing && inside(p, &position, sizeof position))) return;
		fail("an access out of bounds");
	}
	if (uintptr_t(p) % 4) fail("a misaligned access");
	Word &word = global ? words[(p - memory) / 4] : shared_words[(p - __start_standin_shared) / 4];
	if (global && word.write.time == UNALLOCATED) fail("an access out of bounds");
	if (!writing && word.write.time < (global ? UPLOADED : block_began)) fail("a read of memory never written");
	auto races = [&](Access earlier) {
		return earlier.time == now ? earlier.thread != thread : global && earlier.time >= launch_began && earlier.time < block_began;
	};
	if (races(word.write) || (writing && races(word.read))) fail("a race between threads");
	if (writing) word.write = {now, thread};
	else if (!races(word.read)) word.read = {now, thread};
}

size_t whole_pages(size_t bytes) { return (bytes + PAGE - 1) / PAGE * PAGE; }

void mark(const char *p, size_t bytes, uint32_t state) {
	for (size_t i = 0; i < bytes / 4; i++) words[(p - memory) / 4 + i].write.time = state;
}

}

void start_watching() { watching = true; }

void barrier() {
	yield();
	start_watching();
}

std::string run(const std::function<void()> &kernel, Dim grid, Dim block) {
	body = &kernel, fault = nullptr, launch_began = now + 1;
	position.grid_dim = grid, position.block_dim = block;
	for (size_t b = 0; b < size_t{grid.x} * grid.y * grid.z && !fault; b++) {
		position.block = place(b, grid);
		run_block(block.x * block.y * block.z);
	}
	if (!fault) return "";
	for (Fiber &fiber : fibers) fiber.started = false;
	return fault + (" in block " + std::to_string(position.block.x) + ", thread " + std::to_string(thread - 1));
}

char *allocate(size_t bytes) {
	if (whole_pages(bytes) + PAGE > ADDRESS_SPACE - memory_used) return nullptr;
	char *p = memory + memory_used;
	memory_used += whole_pages(bytes) + PAGE;
	mark(p, bytes, UNWRITTEN);
	return p;
}

void release(char *p, size_t bytes) {
	madvise(p, whole_pages(bytes), MADV_DONTNEED);
	madvise(words + (p - memory) / 4, whole_pages(bytes) / 4 * sizeof(Word), MADV_DONTNEED);
}

void mark_written(char *p, size_t bytes) { mark(p, bytes, UPLOADED); }

bool is_written(const char *p, size_t bytes) {
	for (size_t i = 0; i < bytes / 4; i++)
		if (words[(p - memory) / 4 + i].write.time < UPLOADED) return false;
	return true;
}

}

// What the compiler calls from instrumented code.
#define WATCH(name, bytes, writing) \
	extern "C" void __tsan_##name(const char *p) { for (size_t i = 0; i < bytes; i += 4) standin::watch(p + i, writing); }
#define WATCH_BOTH(bytes) WATCH(read##bytes, bytes, false) WATCH(write##bytes, bytes, true)
WATCH_BOTH(1) WATCH_BOTH(2) WATCH_BOTH(4) WATCH_BOTH(8) WATCH_BOTH(16)

extern "C" {
void __tsan_read_range(const char *p, size_t bytes) { for (size_t i = 0; i < bytes; i += 4) standin::watch(p + i, false); }
void __tsan_write_range(const char *p, size_t bytes) { for (size_t i = 0; i < bytes; i += 4) standin::watch(p + i, true); }
void __tsan_init() {}
}
