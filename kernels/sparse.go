package kernels

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"unsafe"

	"tachostream/kernels/internal/backend"
)

// CSR is a sparse matrix in compressed rows. Row r has the entries Start[r] up
// to Start[r+1] of Column and Value.
type CSR struct {
	Rows, Cols    int
	Start, Column []int32
	Value         []float32
}

func (m *CSR) check() error {
	if m.Rows < 1 || m.Cols < 1 || m.Cols > math.MaxInt32 || len(m.Start) != m.Rows+1 || len(m.Value) != len(m.Column) {
		return fmt.Errorf("%d×%d with %d row starts, %d columns and %d values", m.Rows, m.Cols, len(m.Start), len(m.Column), len(m.Value))
	}
	if m.Start[0] != 0 || int(m.Start[m.Rows]) != len(m.Column) || !slices.IsSorted(m.Start) {
		return errors.New("row starts must rise from 0 to the number of entries")
	}
	for i, c := range m.Column {
		if c < 0 || int(c) >= m.Cols {
			return fmt.Errorf("entry %d is in column %d of %d", i, c, m.Cols)
		}
	}
	return nil
}

// Sparse is a sparse matrix on a device. The zero value is ready for LoadSparse.
type Sparse struct {
	// Keeping the transpose too lets a GPU sum gradients in a fixed order, without atomics.
	plain, transposed backend.Sparse
	store             Buffer
	staging           []int32
}

// LoadSparse copies m into s, reusing the memory that s has.
func (d *Device) LoadSparse(s *Sparse, m CSR) {
	if err := m.check(); err != nil {
		d.fail(fmt.Errorf("kernels: sparse matrix: %w", err))
	}
	if !d.ready("LoadSparse", true, s.store) {
		return
	}
	entries := len(m.Column)
	total := m.Rows + m.Cols + 2 + 4*entries
	if s.store.Len() < total {
		d.Free(s.store)
		s.store, s.staging = d.Alloc(total+total/4), make([]int32, total+total/4)
	}
	at := 0
	take := func(n int) ([]int32, backend.Mem) {
		at += n
		return s.staging[at-n : at], s.store.mem.Slice(at-n, n)
	}
	lay := func(dst *backend.Sparse, rows, cols int) (start, column, value []int32) {
		dst.Rows, dst.Cols = rows, cols
		start, dst.Start = take(rows + 1)
		column, dst.Column = take(entries)
		value, dst.Value = take(entries)
		return start, column, value
	}
	start, column, value := lay(&s.plain, m.Rows, m.Cols)
	copy(start, m.Start)
	copy(column, m.Column)
	copy(asFloats(value), m.Value)
	start, column, value = lay(&s.transposed, m.Cols, m.Rows)
	m.transpose(start, column, asFloats(value))
	d.Upload(s.store.Slice(0, total), asFloats(s.staging[:total]))
}

// transpose is a counting sort of the entries by column.
func (m *CSR) transpose(start, column []int32, value []float32) {
	clear(start)
	for _, c := range m.Column {
		start[c]++
	}
	for c := range m.Cols {
		start[c+1] += start[c]
	}
	for r := m.Rows - 1; r >= 0; r-- {
		for e := m.Start[r+1] - 1; e >= m.Start[r]; e-- {
			c := m.Column[e]
			start[c]--
			column[start[c]], value[start[c]] = int32(r), m.Value[e]
		}
	}
}

func asFloats(words []int32) []float32 {
	return unsafe.Slice((*float32)(unsafe.Pointer(unsafe.SliceData(words))), len(words))
}

// FreeSparse releases the memory of s.
func (d *Device) FreeSparse(s *Sparse) {
	d.Free(s.store)
	*s = Sparse{}
}

// SparseProduct adjusts SparseMul.
type SparseProduct struct {
	// Width is the length of a row of x and of y.
	Width int
	// Transpose multiplies by the transpose of the matrix.
	Transpose bool
	// Accumulate adds the result to what y holds.
	Accumulate bool
}

// SparseMul stores s·x in y for each of a batch: x is [batch, columns of s,
// Width] and y is [batch, rows of s, Width].
func (d *Device) SparseMul(y Buffer, s *Sparse, x Buffer, p SparseProduct) {
	m := &s.plain
	if p.Transpose {
		m = &s.transposed
	}
	fits := inRows(x, p.Width) && inRows(y, p.Width) && inRows(x, m.Cols*p.Width) &&
		y.Len() == x.Len()/m.Cols*m.Rows
	if d.ready("SparseMul", fits, y, x, s.store) {
		d.impl.SparseMul(y.mem, *m, x.mem, p.Width, p.Accumulate)
	}
}
