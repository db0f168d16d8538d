package recordfile

import (
	"fmt"
	"io"
	"path/filepath"
	"strings"

	"golang.org/x/text/unicode/norm"

	"tachostream/internal/fileset"
	"tachostream/internal/table"
)

// identity is what a header says about the records that it belongs to.
type identity struct {
	vehicle, vehicleType, driver string
	vin, business                string
}

// maxHeaderBytes is more than the one row of a KTSA header file, even as a workbook.
const maxHeaderBytes = 8 << 10

// pairHeaders takes the KTSA header files out of a list, and gives each one's
// identity to its body: the file whose name differs only in "header" and "body",
// or any other if there is just one of each.
func (g *reading) pairHeaders(files []fileset.File) ([]fileset.File, error) {
	var bodies, headers []fileset.File
	byPair := map[string]*identity{}
	for _, from := range files {
		if owner := g.readHeaderFile(from); owner == nil {
			bodies = append(bodies, from)
		} else {
			headers, byPair[pairName(from.Name)] = append(headers, from), owner
		}
	}
	if len(bodies) == 0 && len(headers) > 0 {
		return nil, fmt.Errorf("%s: a KTSA header file holds no records; name its body file with it", headers[0].Name)
	}
	for _, body := range bodies {
		owner := byPair[pairName(body.Name)]
		if len(headers) == 1 && len(bodies) == 1 {
			owner = byPair[pairName(headers[0].Name)]
		} else if owner == nil {
			owner = g.headerBeside(body)
		}
		if owner != nil {
			g.owners[body.Name] = owner
		}
	}
	return bodies, nil
}

var (
	withoutRole  = strings.NewReplacer("header", "", "body", "", "헤더", "", "바디", "")
	bodyToHeader = strings.NewReplacer("body", "header", "Body", "Header", "BODY", "HEADER", "바디", "헤더")
)

func pairName(path string) string {
	return withoutRole.Replace(stem(strings.ToLower(norm.NFC.String(path))))
}

// headerBeside finds the header of a body file that was named alone.
func (g *reading) headerBeside(body fileset.File) *identity {
	name := filepath.Base(body.Name)
	if headerName := bodyToHeader.Replace(name); headerName != name {
		if header, found := body.Beside(headerName); found {
			return g.readHeaderFile(header)
		}
	}
	return nil
}

// readHeaderFile returns nil if the file is anything else.
func (g *reading) readHeaderFile(from fileset.File) *identity {
	if from.Size > maxHeaderBytes {
		return nil
	}
	input, err := from.Open()
	if err != nil {
		return nil
	}
	defer input.Close()
	options := g.Table
	options.Known, options.MaxBytes = knownNames, 16*maxHeaderBytes
	t, err := table.New(io.LimitReader(input, 2*maxHeaderBytes), from.Name, options)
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
