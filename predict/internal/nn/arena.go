package nn

import "tachostream/kernels"

// pool hands out the same items, in the same order, after each reset of used.
type pool[T any] struct {
	items []*T
	used  int
}

func (p *pool[T]) next() *T {
	if p.used == len(p.items) {
		p.items = append(p.items, new(T))
	}
	p.used++
	return p.items[p.used-1]
}

// arena cuts buffers from blocks of device memory that it keeps between passes.
type arena struct {
	dev    *kernels.Device
	blocks []block
	total  int
}

type block struct {
	memory kernels.Buffer
	used   int
}

const (
	alignment = 16 // values in a cache line
	minBlock  = 1 << 14
	maxGrowth = 1 << 26
)

func (a *arena) take(n int) kernels.Buffer {
	padded := (n + alignment - 1) / alignment * alignment
	for i := range a.blocks {
		if b := &a.blocks[i]; b.memory.Len()-b.used >= padded {
			b.used += padded
			return b.memory.Slice(b.used-padded, n)
		}
	}
	// Growing by half keeps the blocks few and the unused share small.
	memory := a.dev.Alloc(max(padded, minBlock, min(a.total/2, maxGrowth)))
	a.total += memory.Len()
	a.blocks = append(a.blocks, block{memory, padded})
	return memory.Slice(0, n)
}

func (a *arena) reset() {
	for i := range a.blocks {
		a.blocks[i].used = 0
	}
}

func (a *arena) free() {
	for _, b := range a.blocks {
		a.dev.Free(b.memory)
	}
	a.blocks, a.total = nil, 0
}

// slab cuts slices from host memory that it keeps between passes.
type slab[T any] struct {
	items []T
	used  int
}

func (s *slab[T]) take(n int) []T {
	if s.used+n > len(s.items) {
		// What was handed out keeps the old memory. The next pass fits in the new.
		s.items = make([]T, (s.used+n)*5/4)
	}
	s.used += n
	part := s.items[s.used-n : s.used : s.used]
	clear(part)
	return part
}
