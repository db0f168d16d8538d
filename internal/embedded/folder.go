package embedded

import (
	"bufio"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
)

const (
	// folderFormat covers the layout of the folder and the broker's files in it.
	folderFormat = 1
	manifestName = "servers.json"
	lockName     = "servers.lock"
)

// Addresses are where a folder's servers listen, as host:port.
type Addresses struct {
	Kafka string `json:"kafka"`
	Redis string `json:"redis"`
}

type manifest struct {
	Format int `json:"format"`
	Addresses
}

// folder is a data folder that this process has to itself.
type folder struct {
	dir  string
	lock *flock.Flock
}

func openFolder(dir string) (*folder, Addresses, error) {
	// Records say where people were, so the folder is private.
	if err := os.MkdirAll(dir, 0o700); err != nil {
		return nil, Addresses{}, fmt.Errorf("data folder: %w", err)
	}
	lock := flock.New(filepath.Join(dir, lockName))
	locked, err := lock.TryLock()
	if err != nil {
		return nil, Addresses{}, fmt.Errorf("locking the data folder: %w", err)
	}
	if !locked {
		return nil, Addresses{}, fmt.Errorf("the data folder %s is in use by another process; stop that one, or choose another folder", dir)
	}
	last, err := Recorded(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, Addresses{}, errors.Join(err, lock.Unlock())
	}
	return &folder{dir, lock}, last, nil
}

// Recorded returns the addresses that the servers of a folder have, or last had.
func Recorded(dir string) (Addresses, error) {
	path := filepath.Join(dir, manifestName)
	content, err := os.ReadFile(path)
	if err != nil {
		return Addresses{}, err
	}
	var stored manifest
	if err := json.Unmarshal(content, &stored); err != nil || stored.Format < 1 {
		return Addresses{}, fmt.Errorf("%s is damaged; it holds only addresses, so delete it and start again", path)
	}
	if stored.Format > folderFormat {
		return Addresses{}, fmt.Errorf("the data folder %s has format %d, and this tacho reads up to %d; use a newer tacho", dir, stored.Format, folderFormat)
	}
	return stored.Addresses, nil
}

func (f *folder) record(addresses Addresses) error {
	return replaceFile(filepath.Join(f.dir, manifestName), func(w io.Writer) error {
		return json.NewEncoder(w).Encode(manifest{folderFormat, addresses})
	})
}

// replaceFile leaves either the old file or the whole new one, whenever it is cut off.
func replaceFile(path string, write func(io.Writer) error) error {
	file, err := os.OpenFile(path+".new", os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	buffered := bufio.NewWriterSize(file, 1<<16)
	if err := errors.Join(write(buffered), buffered.Flush(), file.Sync(), file.Close()); err != nil {
		os.Remove(file.Name())
		return err
	}
	if err := os.Rename(file.Name(), path); err != nil {
		return err
	}
	if dir, err := os.Open(filepath.Dir(path)); err == nil {
		_ = dir.Sync() // not every system can sync a folder
		dir.Close()
	}
	return nil
}
