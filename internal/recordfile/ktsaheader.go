package recordfile

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"

	"tachostream/internal/table"
)

// identity is what a header says about the records that it belongs to.
type identity struct {
	vehicle, vehicleType, driver string
	vin, business                string
}

// maxHeaderBytes is more than the one row of a KTSA header file, even as a workbook.
const maxHeaderBytes = 8 << 10

// pairHeaders takes the KTSA header files out of sources, and gives each one's
// identity to its body: the file whose name differs only in "header" and "body",
// or any other if there is just one of each.
func (g *reading) pairHeaders(sources []source) ([]source, error) {
	var bodies, headers []source
	byPair := map[string]*identity{}
	for _, from := range sources {
		if from.identity = g.readHeaderFile(from); from.identity == nil {
			bodies = append(bodies, from)
			continue
		}
		headers, byPair[pairName(from.name)] = append(headers, from), from.identity
	}
	if len(bodies) == 0 && len(headers) > 0 {
		return nil, fmt.Errorf("%s: a KTSA header file holds no records; name its body file with it", headers[0].name)
	}
	for i, body := range bodies {
		bodies[i].identity = byPair[pairName(body.name)]
		switch {
		case len(headers) == 1 && len(bodies) == 1:
			bodies[i].identity = headers[0].identity
		case bodies[i].identity == nil && body.depth == 0:
			bodies[i].identity = g.headerBeside(body.name)
		}
	}
	return bodies, nil
}

var (
	withoutRole  = strings.NewReplacer("header", "", "body", "", "헤더", "", "바디", "")
	bodyToHeader = strings.NewReplacer("body", "header", "Body", "Header", "BODY", "HEADER", "바디", "헤더")
)

func pairName(path string) string {
	path = strings.TrimSuffix(strings.ToLower(path), ".gz")
	return withoutRole.Replace(strings.TrimSuffix(path, filepath.Ext(path)))
}

// headerBeside finds the header of a body file that was named alone.
func (g *reading) headerBeside(body string) *identity {
	folder, name := filepath.Split(body)
	path := folder + bodyToHeader.Replace(name)
	if info, err := os.Stat(path); path != body && err == nil && info.Mode().IsRegular() {
		return g.readHeaderFile(diskSource(path, info.Size(), true))
	}
	return nil
}

// readHeaderFile returns nil if the file is anything else.
func (g *reading) readHeaderFile(from source) *identity {
	if from.size > maxHeaderBytes {
		return nil
	}
	input, err := from.open()
	if err != nil {
		return nil
	}
	defer input.Close()
	options := g.Table
	options.Known, options.MaxBytes = knownNames, 16*maxHeaderBytes
	t, err := table.New(io.LimitReader(input, from.size), from.name, options)
	if err != nil {
		return nil
	}
	defer t.Close()
	at := findColumns(t)
	if at[speed] >= 0 || at[timestamp] >= 0 || at[vehicleID] < 0 || at[vehicleType] < 0 || !t.Next() || t.RowErr() != nil {
		return nil
	}
	id := newIdentity(t.Text(at[vehicleID]), t.Text(at[vehicleType]), t.Text(at[driverID]), t.Text(at[vin]), t.Text(at[business]))
	if t.Next() {
		return nil // a list of vehicles
	}
	return id
}

func newIdentity(plate, vehicleType, driver, vin, business string) *identity {
	vin, business = unpad(vin), unpad(business)
	return &identity{
		vehicle: conceal(unpad(plate), vin, business), driver: conceal(unpad(driver), vin, business),
		vehicleType: unpad(vehicleType), vin: vin, business: business,
	}
}
