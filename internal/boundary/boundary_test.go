package boundary

import (
	"fmt"
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"tachostream/internal/geo"
)

// strip makes a row of squares from rows of properties under a header.
func strip(header string, rows ...string) []geo.Feature {
	var features []geo.Feature
	for i, row := range rows {
		x := float64(i)
		feature := geo.Feature{Properties: map[string]string{}, Polygons: orb.MultiPolygon{{{{x, 0}, {x + 1, 0}, {x + 1, 1}, {x, 1}}}}}
		for column, name := range strings.Fields(header) {
			feature.Properties[name] = strings.Split(row, ",")[column]
		}
		features = append(features, feature)
	}
	return features
}

func filters(texts ...string) (list []Filter) {
	for _, text := range texts {
		filter, _ := ParseFilter(text)
		list = append(list, filter)
	}
	return list
}

func TestPropertiesAndFilters(t *testing.T) {
	national := strip("OBJECTID CTP_CD CTP_NM SIG_CD SIG_NM", "1,11,서울,11140,중구", "2,11,서울,11110,종로구", "3,26,부산,26110,중구", "4,26,부산,26170,동구", "5,26,부산,26200,영도구")
	for name, c := range map[string]struct {
		features []geo.Feature
		options  Options
		want     string // the zones, or part of the error
	}{
		"the finest code and name": {national, Options{}, "11140=중구 11110=종로구 26110=중구 26170=동구 26200=영도구"},
		"one city":                 {national, Options{Filters: filters("ctp_nm=서울")}, "11140=중구 11110=종로구"},
		"all filters must pass":    {national, Options{Filters: filters("SIG_CD=26*", "SIG_NM=?구, 없음")}, "26110=중구 26170=동구"},
		"a coarser id merges":      {national, Options{ID: "CTP_CD"}, "11=11 26=26"},
		"a repeated id is parts":   {strip("code name", "1,a", "2,b", "1,a"), Options{}, "1=a 2=b"},
		"name before row number":   {strip("FID name", "0,a", "1,b"), Options{}, "a=a b=b"},
		"British":                  {strip("FID LAD23CD LAD23NM", "1,E08000003,Manchester"), Options{}, "E08000003=Manchester"},
		"no properties":            {strip("", "", ""), Options{}, "1=1 2=2"},
		"unknown property":         {national, Options{Name: "title"}, `no property "title"; the properties are CTP_CD ("11")`},
		"nothing passes":           {national, Options{Filters: filters("SIG_CD=11")}, "no polygon passes"},
		"empty id":                 {strip("k", "a", ""), Options{ID: "k"}, "polygon 2 has no k"},
		"reserved id":              {strip("code", "none"), Options{}, "reserved"},
		"no polygons":              {[]geo.Feature{{}}, Options{}, "zones need areas"},
	} {
		zones, _, err := fromFeatures(c.features, c.options)
		var got []string
		for _, key := range zones.Keys() {
			got = append(got, zones.ID(key)+"="+zones.Name(key))
		}
		if text := strings.Join(got, " "); text != c.want && !strings.Contains(fmt.Sprint(err), c.want) {
			t.Errorf("%s: got %q and %v, want %q", name, text, err, c.want)
		}
	}
}

// FuzzZones takes any file that the reader accepts through to the index.
func FuzzZones(f *testing.F) {
	f.Add([]byte(`{"type":"Feature","id":1,"geometry":{"type":"MultiPolygon","coordinates":[[[[0,0],[4,0],[4,4],[0,4]],[[1,1],[2,1],[2,2]]]]}}
		{"type":"Feature","id":2,"geometry":{"type":"Polygon","coordinates":[[[4,0],[6,1e-9],[4,4]]]}}`))
	f.Fuzz(func(t *testing.T, data []byte) {
		features, _ := geo.Parse(data, geo.Options{})
		zones, _, err := fromFeatures(features, Options{})
		if err != nil {
			return
		}
		zones.Adjacency(zones.Keys())
		for _, key := range zones.Keys() {
			ring := zones.Outline(key)[0][0]
			if corner := ring[0]; corner != ring[1] && zones.Locate(corner[0], corner[1]) == 0 {
				t.Fatalf("the corner %v has no zone", corner)
			}
		}
	})
}
