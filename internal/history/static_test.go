package history

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"tachostream/internal/table"
)

func staticOf(t *testing.T, text string) string {
	zones := cells(t, orb.Point{0, 0}, orb.Point{1, 0}, orb.Point{2, 0})
	d, _ := build(t, Sources{Zones: zones}, 0, 1)
	path := filepath.Join(t.TempDir(), "static.csv")
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	if err := addStatic(t.Context(), d, zones, "poi="+path, table.Options{}, func(string) {}); err != nil {
		return err.Error()
	}
	if _, err := d.MarshalBinary(); err != nil {
		t.Fatalf("%q was accepted, but: %v", text, err)
	}
	return fmt.Sprint(d.Static)
}

func TestStaticFeatures(t *testing.T) {
	const both = "[{road km [1 5 9]} {poi schools [4 3 2]}]"
	for text, want := range map[string]string{
		"note,zone,schools,road.km\nx,2,2,9\ny,0,4,1\nz,1,,5\nw,77,8,8\n":           both,
		"feature,2,0,1\nRoad.km,9,1,5\nSchools,2,4,\n":                              both,
		"Unnamed: 0,ID,Zone_Code,schools,road.km\n0,7,2,2,9\n1,8,0,4,1\n2,9,1,,5\n": both,
		"zone,schools,Schools\n0,1,2\n1,1,2\n":                                      "given twice",
		"zone,schools\n0,1\n1,many\n":                                               `"many" is not a number`,
		"zone,schools\n0,1\n0,2\n":                                                  "stands twice",
		"zone,schools\n0,1\n7,2\n8,2\n":                                             "only 1 of its 3 entries",
	} {
		if got := staticOf(t, text); !strings.Contains(got, want) {
			t.Errorf("%q: got %s, want %s", text, got, want)
		}
	}
}

func FuzzStatic(f *testing.F) {
	f.Add("zone,schools,road.km\n2,2,9\n0,4,1e308\n1,,5\n")
	f.Add("feature,2,0,1\nschools,2,4,\n")
	f.Fuzz(func(t *testing.T, text string) { staticOf(t, text) })
}

func TestStaticFeaturesAreTheSameInEitherOrientationAndAnyOrder(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 20 {
		values := []int{random.IntN(999), random.IntN(999), random.IntN(999)}
		long, header, row := "zone,schools\n", "feature", "schools"
		for _, zone := range random.Perm(3) {
			long += fmt.Sprintf("%d,%d\n", zone, values[zone])
			header, row = fmt.Sprint(header, ",", zone), fmt.Sprint(row, ",", values[zone])
		}
		for _, text := range []string{long, header + "\n" + row + "\n"} {
			if got, want := staticOf(t, text), fmt.Sprintf("[{poi schools %v}]", values); got != want {
				t.Fatalf("%q: got %s, want %s", text, got, want)
			}
		}
	}
}
