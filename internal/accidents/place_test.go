package accidents

import (
	"strings"
	"testing"

	"github.com/paulmach/orb"

	"tachostream/aggregate"
	"tachostream/internal/boundary"
	"tachostream/internal/shareddata"
	"tachostream/internal/sidefeed"
)

func TestFind(t *testing.T) {
	zone := func(id, name string, lon, lat float64) aggregate.Zone {
		return aggregate.Zone{ID: id, Name: name, Shape: orb.MultiPolygon{{{{lon, lat}, {lon + 0.01, lat}, {lon, lat + 0.01}}}}}
	}
	zones, _ := aggregate.NewZones([]aggregate.Zone{
		zone("11140", "중구", 126.99, 37.56), zone("26110", "중구", 129.03, 35.10), zone("11500", "강서구", 126.82, 37.56),
		zone("41111", "수원시장안구", 127, 37.3), zone("27200", "남구", 128.59, 35.83), zone("06037", "LA", -118, 34), zone("bury", "Bury", -2.3, 53.6),
	})
	placer := NewPlacer(zones)
	for text, want := range map[string]any{
		"11140": "11140", "11140.0": "11140", "11,140": "11140", "6037": "06037", "강서구": "11500", "BURY": "bury", "서울특별시 중구 명동": "11140", "부산 중구": "26110",
		"경기도 수원시 장안구 파장동": "41111", "대구광역시 남구 대명동": "27200", "중구": Ambiguous,
		"부산광역시 강서구 명지동": Unknown, "경상북도 포항시 남구": Unknown, "Bury St Edmunds": Unknown, "11020": Unknown, "none": Unknown, "": Unknown,
	} {
		if key, outcome := placer.Find(text); zones.ID(key) != want && outcome != want {
			t.Errorf("%q: zone %s and outcome %d, want %v", text, zones.ID(key), outcome, want)
		}
	}
}

// The national file has both names and coordinates, so each checks the other.
func TestKoreanNamesAgreeWithCoordinates(t *testing.T) {
	zones, _, err := boundary.Open(shareddata.Path(t, "boundaries/korea-districts.geojson"), boundary.Options{})
	if err != nil {
		t.Fatal(err)
	}
	file := readReal(t, "accidents/korea-fatal-2017.csv", sidefeed.Options{})
	placer := NewPlacer(zones)
	named, agree, otherProvince := 0, 0, 0
	for _, m := range file.Messages {
		byName, outcome := placer.Find(m.Zone)
		byPlace := zones.Locate(m.Lon, m.Lat)
		switch {
		case outcome != Placed && !strings.Contains(m.Zone, "시"):
			t.Errorf("%s has no zone", m.Zone) // only cities are split further in the boundary file
		case outcome != Placed || byPlace == 0:
			continue
		case byName == byPlace:
			agree++
		case zones.Name(byName) == zones.Name(byPlace):
			otherProvince++
		}
		named++
	}
	if agree < named*9/10 || otherProvince > 0 {
		t.Errorf("of %d, %d agree and %d went to a namesake", named, agree, otherProvince)
	}
}
