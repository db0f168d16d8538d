package geo

import (
	"archive/zip"
	"bytes"
	"cmp"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"github.com/paulmach/orb"
)

// maxFileSize applies after unpacking. Map files are read whole.
const maxFileSize = 1 << 30

var errTooLarge = errors.New("it is larger than 1 GiB; cut out your area or simplify the shapes")

// Errors that a caller can follow with the flag that settles them.
var (
	ErrNeedsCRS   = errors.New("name the coordinate system")
	ErrNeedsLayer = errors.New("choose one")
)

// Options say what a file leaves open.
type Options struct {
	// CRS, such as EPSG:5179, overrides what the file says.
	CRS string
	// Layer picks one object of a topology, or one file of an archive or folder.
	Layer string
	// DefaultLayer is taken if Layer is empty and there is a choice.
	DefaultLayer string
}

// CheckCRS refuses a name for Options.CRS that is not supported.
func CheckCRS(name string) error {
	_, err := projectionByName(cmp.Or(name, "EPSG:4326"))
	return err
}

// ReadFile reads GeoJSON, TopoJSON, an Overpass answer or a Shapefile, which
// may be gzipped, zipped or alone in a folder.
func ReadFile(name string, options Options) ([]Feature, error) {
	features, err := readFile(name, options)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return features, nil
}

// bundle is a folder or an archive: the files that belong together.
type bundle map[string]func() (io.ReadCloser, error)

func readFile(name string, options Options) ([]Feature, error) {
	info, err := os.Stat(name)
	if err != nil {
		return nil, fmt.Errorf("%w; check the path", errors.Unwrap(err))
	}
	if info.IsDir() {
		return folderBundle(name).readLayer(options)
	}
	if info.Size() > maxFileSize {
		return nil, errTooLarge
	}
	base := filepath.Base(name)
	if slices.Contains([]string{".shp", ".dbf", ".shx", ".prj"}, strings.ToLower(path.Ext(base))) {
		return folderBundle(filepath.Dir(name)).readShapefile(stem(base), options)
	}
	data, err := readAll(os.Open(name))
	if err != nil {
		return nil, err
	}
	return Parse(data, options)
}

// Parse reads a file's bytes. A Shapefile must be zipped with its companions.
func Parse(data []byte, options Options) ([]Feature, error) {
	var err error
	if bytes.HasPrefix(data, []byte{0x1f, 0x8b}) {
		if data, err = readAll(gzip.NewReader(bytes.NewReader(data))); err != nil {
			return nil, fmt.Errorf("unpacking: %w", err)
		}
	}
	if !bytes.HasPrefix(data, []byte("PK")) {
		return parseDocument(data, options)
	}
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return nil, fmt.Errorf("the zip archive: %w", errCutShort)
	}
	files := bundle{}
	for _, file := range archive.File {
		name := []byte(file.Name)
		files[cleanText(chooseDecoder("", [][]byte{name})(name))] = func() (io.ReadCloser, error) {
			if file.UncompressedSize64 > maxFileSize {
				return nil, errTooLarge
			}
			return file.Open()
		}
	}
	return files.readLayer(options)
}

func parseDocument(data []byte, options Options) ([]Feature, error) {
	text := toUTF8(data)
	switch start := bytes.TrimLeft(text, " \t\r\n\x1e"); {
	case len(start) == 0:
		return nil, errors.New("the file is empty; export it again")
	case start[0] != '{' && start[0] != '[':
		return nil, errors.New("not GeoJSON, TopoJSON, Overpass JSON or a Shapefile; " + convertAdvice)
	}
	features, crs, err := parseJSON(text, options.Layer)
	if err != nil {
		return nil, err
	}
	project, err := projectionByName(cmp.Or(options.CRS, crs, "EPSG:4326"))
	if err != nil {
		return nil, err
	}
	return features, reproject(features, project, options.CRS == "")
}

func folderBundle(folder string) bundle {
	files := bundle{}
	entries, _ := os.ReadDir(folder) // an unreadable folder shows as a missing file
	for _, entry := range entries {
		files[entry.Name()] = func() (io.ReadCloser, error) { return os.Open(filepath.Join(folder, entry.Name())) }
	}
	return files
}

func stem(name string) string { return strings.TrimSuffix(name, path.Ext(name)) }

func (b bundle) readLayer(options Options) ([]Feature, error) {
	var names []string
	for name := range b {
		isMap := slices.Contains([]string{".shp", ".geojson", ".topojson", ".json"}, strings.ToLower(path.Ext(name)))
		if isMap && !strings.HasPrefix(path.Base(name), ".") {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	name, err := chooseLayer(names, options.Layer)
	if err != nil && options.Layer == "" {
		if preferred, failed := chooseLayer(names, options.DefaultLayer); failed == nil {
			name, err = preferred, nil
		}
	}
	if err != nil {
		return nil, err
	}
	if strings.EqualFold(path.Ext(name), ".shp") {
		return b.readShapefile(stem(name), options)
	}
	data, err := readAll(b[name]())
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	return parseDocument(data, Options{CRS: options.CRS})
}

// chooseLayer returns the one name that is, or else contains, the wanted text.
func chooseLayer(names []string, wanted string) (string, error) {
	if len(names) == 0 {
		return "", errors.New("it holds no map; give a .geojson, .topojson, .json or .shp file")
	}
	var matches []string
	for _, name := range names {
		if name == wanted {
			return name, nil
		}
		if strings.Contains(strings.ToLower(name), strings.ToLower(wanted)) {
			matches = append(matches, name)
		}
	}
	if len(matches) != 1 {
		return "", fmt.Errorf("it holds the layers %s; %w", strings.Join(names, ", "), ErrNeedsLayer)
	}
	return matches[0], nil
}

func (b bundle) readShapefile(layer string, options Options) ([]Feature, error) {
	parts := map[string][]byte{}
	for name, open := range b {
		extension := strings.ToLower(path.Ext(name))
		if stem(name) == layer && slices.Contains([]string{".shp", ".dbf", ".prj", ".cpg"}, extension) {
			data, err := readAll(open())
			if err != nil {
				return nil, fmt.Errorf("%s: %w", name, err)
			}
			parts[extension] = data
		}
	}
	for _, extension := range []string{".shp", ".dbf"} {
		if parts[extension] == nil {
			return nil, fmt.Errorf("%s%s is missing; keep a Shapefile's .shp, .dbf and .prj together", layer, extension)
		}
	}
	features, err := parseShapefile(parts[".shp"], parts[".dbf"], string(parts[".cpg"]))
	if err != nil {
		return nil, err
	}
	var project Projection = unprojected
	if options.CRS != "" {
		project, err = projectionByName(options.CRS)
	} else if len(parts[".prj"]) > 0 {
		if project, err = projectionFromWKT(string(parts[".prj"])); err != nil {
			err = fmt.Errorf("%w, or %w", err, ErrNeedsCRS)
		}
	}
	if err != nil {
		return nil, err
	}
	return features, reproject(features, project, false)
}

func readAll[R io.ReadCloser](reader R, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	defer reader.Close()
	data, err := io.ReadAll(io.LimitReader(reader, maxFileSize+1))
	if len(data) > maxFileSize {
		return nil, errTooLarge
	}
	return data, err
}

// reproject converts the features and checks that they land on Earth. With
// keepDegrees, coordinates that are all degrees stay as they are: converters
// often leave the old "crs" member in a GeoJSON file.
func reproject(features []Feature, project Projection, keepDegrees bool) error {
	// A national outline's rounding can reach just past the antimeridian.
	inRange := func(lon, lat float64) bool { return math.Abs(lon) <= 180.001 && math.Abs(lat) <= 90 }
	eachPoint(features, func(p *orb.Point) { keepDegrees = keepDegrees && inRange(p[0], p[1]) })
	if keepDegrees {
		project = unprojected
	}
	var err error
	eachPoint(features, func(p *orb.Point) {
		lon, lat := project(p[0], p[1])
		switch {
		case inRange(lon, lat):
			*p = orb.Point{min(max(lon, -180), 180), lat}
		case err != nil:
		case inRange(lat, lon):
			err = fmt.Errorf("the point %v, %v has its latitude first; export the file with the longitude first", p[0], p[1])
		default:
			err = fmt.Errorf("coordinates such as %.1f, %.1f are not degrees; %w", p[0], p[1], ErrNeedsCRS)
		}
	})
	return err
}
