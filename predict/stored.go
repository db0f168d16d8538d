package predict

import (
	"crypto/sha256"
	"encoding/binary"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"time"

	"tachostream/predict/internal/safetensors"
)

// storedFormat is a kind of file. Datasets and models are both safetensors
// files whose metadata holds the format, its version, a JSON description and a
// checksum.
type storedFormat struct {
	kind    string
	version int
	maker   string // the command that writes one
}

const formatPrefix = "tachostream-"

func (f storedFormat) encode(description any, tensors map[string]safetensors.Tensor) (data []byte, checksum string, err error) {
	text, err := json.Marshal(description)
	if err != nil {
		return nil, "", err
	}
	checksum = checksumOf(string(text), tensors)
	data, err = safetensors.Encode(safetensors.File{Tensors: tensors, Metadata: map[string]string{
		"format": formatPrefix + f.kind, "version": strconv.Itoa(f.version),
		"description": string(text), "sha256": checksum,
	}})
	return data, checksum, err
}

func (f storedFormat) decode(data []byte, description any) (tensors map[string]safetensors.Tensor, checksum string, err error) {
	file, err := safetensors.Decode(data)
	if err != nil && !errors.Is(err, safetensors.ErrFormat) {
		return nil, "", f.damaged(err)
	}
	kind, ours := strings.CutPrefix(file.Metadata["format"], formatPrefix)
	if !ours {
		return nil, "", fmt.Errorf("not a Tachostream %s; make one with %s", f.kind, f.maker)
	}
	if kind != f.kind {
		return nil, "", fmt.Errorf("this is a %s, not a %s; make one with %s", kind, f.kind, f.maker)
	}
	version, err := strconv.Atoi(file.Metadata["version"])
	if err != nil || version < 1 {
		return nil, "", f.damaged(errors.New("it has no format version"))
	}
	if version > f.version {
		return nil, "", fmt.Errorf("the %s has format version %d, newer than the %d that this tacho reads; upgrade tacho", f.kind, version, f.version)
	}
	text := file.Metadata["description"]
	if checksum = checksumOf(text, file.Tensors); checksum != file.Metadata["sha256"] {
		return nil, "", f.damaged(errors.New("its checksum does not match"))
	}
	if err := json.Unmarshal([]byte(text), description); err != nil {
		return nil, "", f.damaged(err)
	}
	return file.Tensors, checksum, nil
}

func (f storedFormat) damaged(cause error) error {
	return fmt.Errorf("the %s is damaged: %w; copy it again, or make it anew with %s", f.kind, cause, f.maker)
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
func (f storedFormat) place(path string) string {
	if info, err := os.Stat(path); (err == nil && info.IsDir()) || strings.HasSuffix(path, "/") {
		return filepath.Join(path, f.kind+".safetensors")
	}
	return path
}

// write replaces a file in one step, so that a crash or a reader never meets
// half of it.
func (f storedFormat) write(path string, data []byte) error {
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

func loadLocation(name string) (*time.Location, error) {
	location, err := time.LoadLocation(name)
	if err != nil {
		return nil, fmt.Errorf("time zone %q is unknown; use a name such as Asia/Seoul", name)
	}
	return location, nil
}
