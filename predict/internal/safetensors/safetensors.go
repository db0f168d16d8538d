// Package safetensors reads and writes float32 tensors in the safetensors
// format: an 8-byte header length, a JSON header, and little-endian values.
package safetensors

import (
	"bytes"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"math"
	"slices"
)

const (
	metadataKey = "__metadata__"
	lengthBytes = 8
	valueBytes  = 4
	// maxHeader is the limit that the format itself sets.
	maxHeader = 100_000_000
)

// Tensor is a row-major array.
type Tensor struct {
	Shape  []int
	Values []float32
}

// File is the content of one file.
type File struct {
	Metadata map[string]string
	Tensors  map[string]Tensor
}

type entry struct {
	Type    string `json:"dtype"`
	Shape   []int  `json:"shape"`
	Offsets [2]int `json:"data_offsets"`
}

// Encode returns the file's bytes. Equal content gives equal bytes.
func Encode(file File) ([]byte, error) {
	header := map[string]any{}
	if len(file.Metadata) > 0 {
		header[metadataKey] = file.Metadata
	}
	names := slices.Sorted(maps.Keys(file.Tensors))
	size := 0
	for _, name := range names {
		tensor := file.Tensors[name]
		if !holds(tensor.Shape, len(tensor.Values)) {
			return nil, fmt.Errorf("tensor %q has %d values for shape %v", name, len(tensor.Values), tensor.Shape)
		}
		end := size + valueBytes*len(tensor.Values)
		header[name] = entry{"F32", append([]int{}, tensor.Shape...), [2]int{size, end}}
		size = end
	}
	text, err := json.Marshal(header)
	if err != nil {
		return nil, err
	}
	// Padding aligns the values, for readers that map the file.
	text = append(text, bytes.Repeat([]byte(" "), -len(text)&(lengthBytes-1))...)
	data := make([]byte, 0, lengthBytes+len(text)+size)
	data = append(binary.LittleEndian.AppendUint64(data, uint64(len(text))), text...)
	for _, name := range names {
		for _, value := range file.Tensors[name].Values {
			data = binary.LittleEndian.AppendUint32(data, math.Float32bits(value))
		}
	}
	return data, nil
}

// ErrFormat says that the bytes are some other kind of file.
var ErrFormat = errors.New("not a safetensors file")

// Decode reads a file. It allocates no more for values than data is long.
func Decode(data []byte) (File, error) {
	if len(data) <= lengthBytes || data[lengthBytes] != '{' {
		return File{}, ErrFormat
	}
	length := binary.LittleEndian.Uint64(data)
	if length > maxHeader {
		return File{}, ErrFormat
	}
	data = data[lengthBytes:]
	if length > uint64(len(data)) {
		return File{}, errors.New("the header is cut short")
	}
	var header map[string]json.RawMessage
	if err := json.Unmarshal(data[:length], &header); err != nil {
		return File{}, fmt.Errorf("header: %w", err)
	}
	body := data[length:]
	file := File{Tensors: map[string]Tensor{}}
	unclaimed := len(body)
	for _, name := range slices.Sorted(maps.Keys(header)) {
		if name == metadataKey {
			if err := json.Unmarshal(header[name], &file.Metadata); err != nil {
				return File{}, fmt.Errorf("metadata: %w", err)
			}
			continue
		}
		tensor, err := decodeTensor(header[name], body, unclaimed)
		if err != nil {
			return File{}, fmt.Errorf("tensor %q: %w", name, err)
		}
		unclaimed -= valueBytes * len(tensor.Values)
		file.Tensors[name] = tensor
	}
	if unclaimed != 0 {
		return File{}, fmt.Errorf("%d bytes belong to no tensor", unclaimed)
	}
	return file, nil
}

func decodeTensor(description, body []byte, unclaimed int) (Tensor, error) {
	var e entry
	if err := json.Unmarshal(description, &e); err != nil {
		return Tensor{}, err
	}
	begin, end := e.Offsets[0], e.Offsets[1]
	switch {
	case e.Type != "F32":
		return Tensor{}, fmt.Errorf("its type is %q, and only F32 is read", e.Type)
	case begin < 0 || end < begin || end > len(body) || end-begin > unclaimed:
		return Tensor{}, errors.New("its values are cut short")
	case (end-begin)%valueBytes != 0 || !holds(e.Shape, (end-begin)/valueBytes):
		return Tensor{}, fmt.Errorf("%d bytes do not fit shape %v", end-begin, e.Shape)
	}
	values := make([]float32, (end-begin)/valueBytes)
	for i := range values {
		values[i] = math.Float32frombits(binary.LittleEndian.Uint32(body[begin+valueBytes*i:]))
	}
	return Tensor{e.Shape, values}, nil
}

// holds reports whether a shape has exactly count values. It divides, so that
// no shape can overflow.
func holds(shape []int, count int) bool {
	if slices.Contains(shape, 0) {
		return count == 0
	}
	for _, size := range shape {
		if size < 0 || count%size != 0 {
			return false
		}
		count /= size
	}
	return count == 1
}
