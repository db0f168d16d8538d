package embedded

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"encoding/gob"
	"errors"
	"fmt"
	"io"
	"maps"
	"os"
	"reflect"
	"slices"
	"time"
	"unsafe"

	"github.com/alicebob/miniredis/v2"
	"github.com/alicebob/miniredis/v2/hyperloglog"
)

// A snapshot file is this line, then a gzip stream (for its checksum) of
// gob-encoded entries.
const (
	snapshotHeading = "tachostream redis snapshot %d\n"
	snapshotFormat  = 1
)

// entry is one key. Type says which of the values is set.
type entry struct {
	DB        int
	Key, Type string
	Expires   int64 // Unix milliseconds, or 0

	Text    string // a string, or an encoded HyperLogLog
	Fields  map[string]string
	Members []string // a list or a set
	Scores  map[string]float64
	Stream  []streamEntry
}

type streamEntry struct {
	ID     string
	Values []string
}

// private returns an unexported field of the struct that pointer points to.
//
// miniredis holds one lock through a whole script or transaction, so a copy
// made under that lock never has half of one. But its accessors take the same
// lock, hence this way round them. The tests fail if an upgrade moves a field.
func private(pointer reflect.Value, name string) reflect.Value {
	field := pointer.Elem().FieldByName(name)
	return reflect.NewAt(field.Type(), unsafe.Pointer(field.UnsafeAddr())).Elem()
}

func as[T any](value reflect.Value) T { return value.Convert(reflect.TypeFor[T]()).Interface().(T) }

func lookUp(db *miniredis.RedisDB, table, key string) reflect.Value {
	return private(reflect.ValueOf(db), table).MapIndex(reflect.ValueOf(key))
}

func sketchOf(db *miniredis.RedisDB, key string) *hyperloglog.Sketch {
	return as[*hyperloglog.Sketch](private(lookUp(db, "hllKeys", key), "inner"))
}

// capture copies every key at one instant. Strings are shared, not copied.
func capture(redis *miniredis.Miniredis) ([]entry, error) {
	redis.Lock()
	defer redis.Unlock()
	now := time.Now()
	var entries []entry
	for number, db := range as[map[int]*miniredis.RedisDB](private(reflect.ValueOf(redis), "dbs")) {
		lifetimes := as[map[string]time.Duration](private(reflect.ValueOf(db), "ttl"))
		for key, kind := range as[map[string]string](private(reflect.ValueOf(db), "keys")) {
			e := entry{DB: number, Key: key, Type: kind}
			if lifetime, expires := lifetimes[key]; expires {
				e.Expires = now.Add(lifetime).UnixMilli()
			}
			if err := e.copyFrom(db); err != nil {
				return nil, fmt.Errorf("key %q: %w", key, err)
			}
			entries = append(entries, e)
		}
	}
	return entries, nil
}

func (e *entry) copyFrom(db *miniredis.RedisDB) error {
	switch e.Type {
	case "string":
		e.Text = as[string](lookUp(db, "stringKeys", e.Key))
	case "hash":
		e.Fields = maps.Clone(as[map[string]string](lookUp(db, "hashKeys", e.Key)))
	case "list":
		e.Members = slices.Clone(as[[]string](lookUp(db, "listKeys", e.Key)))
	case "set":
		e.Members = slices.Collect(maps.Keys(as[map[string]struct{}](lookUp(db, "setKeys", e.Key))))
	case "zset":
		e.Scores = maps.Clone(as[map[string]float64](lookUp(db, "sortedsetKeys", e.Key)))
	case "stream":
		for _, item := range as[[]miniredis.StreamEntry](private(lookUp(db, "streamKeys", e.Key), "entries")) {
			e.Stream = append(e.Stream, streamEntry{item.ID, item.Values})
		}
	case "hll":
		encoded, err := sketchOf(db, e.Key).MarshalBinary()
		e.Text = string(encoded)
		return err
	default:
		return fmt.Errorf("unknown type %q", e.Type)
	}
	return nil
}

func (e *entry) restore(db *miniredis.RedisDB) (err error) {
	lifetime := time.Until(time.UnixMilli(e.Expires))
	if e.Expires != 0 && lifetime <= 0 {
		return nil
	}
	switch e.Type {
	case "string":
		err = db.Set(e.Key, e.Text)
	case "hash":
		for field, value := range e.Fields {
			db.HSet(e.Key, field, value)
		}
	case "list":
		_, err = db.Push(e.Key, e.Members...)
	case "set":
		_, err = db.SetAdd(e.Key, e.Members...)
	case "zset":
		for member, score := range e.Scores {
			if _, err := db.ZAdd(e.Key, score, member); err != nil {
				return err
			}
		}
	case "stream":
		for _, item := range e.Stream {
			if _, err := db.XAdd(e.Key, item.ID, item.Values); err != nil {
				return err
			}
		}
	case "hll":
		if _, err = db.HllAdd(e.Key); err == nil {
			err = sketchOf(db, e.Key).UnmarshalBinary([]byte(e.Text))
		}
	default:
		err = fmt.Errorf("unknown type %q", e.Type)
	}
	if e.Expires != 0 {
		db.SetTTL(e.Key, lifetime)
	}
	return err
}

func saveSnapshot(path string, redis *miniredis.Miniredis) error {
	entries, err := capture(redis)
	if err != nil {
		return err
	}
	return replaceFile(path, func(w io.Writer) error {
		fmt.Fprintf(w, snapshotHeading, snapshotFormat)
		checked, _ := gzip.NewWriterLevel(w, gzip.NoCompression) // the level is valid
		encoder := gob.NewEncoder(checked)
		for i := range entries {
			if err := encoder.Encode(&entries[i]); err != nil {
				return err
			}
		}
		return checked.Close()
	})
}

func loadSnapshot(path string, redis *miniredis.Miniredis) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	damaged := func(cause error) error {
		return fmt.Errorf("%s is damaged (%w); move it away, and the counts are rebuilt from the records that the log still holds", path, cause)
	}
	reader := bufio.NewReader(file)
	var format int
	if _, err := fmt.Fscanf(reader, snapshotHeading, &format); err != nil {
		return damaged(errors.New("it does not start like a snapshot"))
	}
	if format > snapshotFormat {
		return fmt.Errorf("%s has format %d, and this tacho reads up to %d; use a newer tacho", path, format, snapshotFormat)
	}
	// The checksum comes last, and nothing is decoded until it has passed.
	checked, err := gzip.NewReader(reader)
	if err != nil {
		return damaged(err)
	}
	content, err := io.ReadAll(checked)
	if err != nil {
		return damaged(err)
	}
	for decoder := gob.NewDecoder(bytes.NewReader(content)); ; {
		var e entry
		if err = decoder.Decode(&e); errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = e.restore(redis.DB(e.DB))
		}
		if err != nil {
			return damaged(err)
		}
	}
}
