// Package stored reads and writes the files of datasets and models.
package stored

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"tachostream/predict/internal/safetensors"
)

// Format is a kind of file. Datasets and models are both safetensors
// files whose metadata holds the format, its version, a JSON description and a
// checksum.
type Format struct {
	Kind    string
	Version int
	Maker   string // the command that writes one
}

const formatPrefix = "tachostream-"

// Encode returns a file's content and its checksum.
func (f Format) Encode(description any, tensors map[string]safetensors.Tensor) (data []byte, checksum string, err error) {
	text, err := json.Marshal(description)
	if err != nil {
		return nil, "", err
	}
	checksum = checksumOf(string(text), tensors)
	data, err = safetensors.Encode(safetensors.File{Tensors: tensors, Metadata: map[string]string{
		"format": formatPrefix + f.Kind, "version": strconv.Itoa(f.Version),
		"description": string(text), "sha256": checksum,
	}})
	return data, checksum, err
}

// Decode checks a file, and fills the description.
func (f Format) Decode(data []byte, description any) (tensors map[string]safetensors.Tensor, checksum string, err error) {
	file, err := safetensors.Decode(data)
	if err != nil && !errors.Is(err, safetensors.ErrFormat) {
		return nil, "", f.Damaged(err)
	}
	kind, ours := strings.CutPrefix(file.Metadata["format"], formatPrefix)
	if !ours {
		return nil, "", fmt.Errorf("not a Tachostream %s; make one with %s", f.Kind, f.Maker)
	}
	if kind != f.Kind {
		return nil, "", fmt.Errorf("this is a %s, not a %s; make one with %s", kind, f.Kind, f.Maker)
	}
	version, err := strconv.Atoi(file.Metadata["version"])
	if err != nil || version < 1 {
		return nil, "", f.Damaged(errors.New("it has no format version"))
	}
	if version > f.Version {
		return nil, "", fmt.Errorf("the %s has format version %d, newer than the %d that this tacho reads; upgrade tacho", f.Kind, version, f.Version)
	}
	text := file.Metadata["description"]
	if checksum = checksumOf(text, file.Tensors); checksum != file.Metadata["sha256"] {
		return nil, "", f.Damaged(errors.New("its checksum does not match"))
	}
	if err := json.Unmarshal([]byte(text), description); err != nil {
		return nil, "", f.Damaged(err)
	}
	return file.Tensors, checksum, nil
}

// Damaged wraps the cause for which a file cannot be used.
func (f Format) Damaged(cause error) error {
	return fmt.Errorf("the %s is damaged: %w; copy it again, or make it anew with %s", f.Kind, cause, f.Maker)
}

func checksumOf(description string, tensors map[string]safetensors.Tensor) string {
	hash := sha256.New()
	_, _ = hash.Write([]byte(description)) // hashes never fail
	for _, name := range slices.Sorted(maps.Keys(tensors)) {
		_, _ = fmt.Fprint(hash, name, tensors[name].Shape)
		_ = binary.Write(hash, binary.LittleEndian, tensors[name].Values)
	}
	return hex.EncodeToString(hash.Sum(nil))
}

// place lets a folder stand for the one file of this kind within it.
func (f Format) place(path string) string {
	if info, err := os.Stat(path); (err == nil && info.IsDir()) || strings.HasSuffix(path, "/") {
		return filepath.Join(path, f.Kind+".safetensors")
	}
	return path
}

// Load reads a file and parses it. An error names the file.
func Load[T any](f Format, path string, parse func([]byte) (*T, error)) (*T, error) {
	data, err := os.ReadFile(f.place(path))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w; give the path of a %s file, from %s", err, f.Kind, f.Maker)
	} else if err != nil {
		return nil, err
	}
	parsed, err := parse(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return parsed, nil
}

// Write replaces a file in one step, so that a crash or a reader never meets
// half of it.
func (f Format) Write(path string, data []byte) error {
	path = f.place(path)
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return os.WriteFile(path, data, 0o644) // a device or a pipe must not be replaced
	}
	if err := os.MkdirAll(filepath.Dir(path), 0o755); err != nil {
		return err
	}
	file, err := os.CreateTemp(filepath.Dir(path), filepath.Base(path)+".*.tmp")
	if err != nil {
		return err
	}
	_, err = file.Write(data)
	if err = errors.Join(err, file.Chmod(0o644), file.Sync(), file.Close()); err == nil {
		err = os.Rename(file.Name(), path)
	}
	if err != nil {
		return errors.Join(err, os.Remove(file.Name()))
	}
	return nil
}

// Holds reports whether a path names a file of this kind, by its header alone.
func (f Format) Holds(path string) bool {
	path = f.place(path)
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return false // a pipe can be read only once
	}
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	var header struct {
		Metadata struct{ Format string } `json:"__metadata__"`
	}
	const lengthBytes, longestHeader = 8, 1 << 30
	err = json.NewDecoder(io.NewSectionReader(file, lengthBytes, longestHeader)).Decode(&header)
	return err == nil && header.Metadata.Format == formatPrefix+f.Kind
}

// Location loads the time zone that a file names.
func Location(name string) (*time.Location, error) {
	location, err := time.LoadLocation(name)
	if err != nil {
		return nil, fmt.Errorf("time zone %q is unknown; use a name such as Asia/Seoul", name)
	}
	return location, nil
}
