package geo

import (
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/paulmach/orb"
	orbgeo "github.com/paulmach/orb/geo"
)

const (
	centralBelt = `PROJCS["Belt",GEOGCS["G",DATUM["D",SPHEROID["GRS_1980",6378137.0,298.257222101]],UNIT["Degree",0.0174532925199433]],
		PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",200000.0],PARAMETER["False_Northing",600000.0],
		PARAMETER["Central_Meridian",127.0],PARAMETER["Scale_Factor",1.0],PARAMETER["Latitude_Of_Origin",38.0],UNIT["Meter",1.0]]`
	longIsland = `PROJCS["Island",GEOGCS["G",DATUM["D",SPHEROID["GRS_1980",6378137.0,298.257222101]],UNIT["Degree",0.0174532925199433]],
		PROJECTION["Lambert_Conformal_Conic"],PARAMETER["False_Easting",984250.0],PARAMETER["False_Northing",0.0],
		PARAMETER["Central_Meridian",-74.0],PARAMETER["Standard_Parallel_1",41.0333333333333],PARAMETER["Standard_Parallel_2",40.6666666666667],
		PARAMETER["Latitude_Of_Origin",40.1666666666667],UNIT["Foot_US",0.304800609601219]]`
	britishGrid = `PROJCS["Grid",GEOGCS["G",DATUM["D_OSGB_1936",SPHEROID["Airy_1830",6377563.396,299.3249646]],UNIT["Degree",0.0174532925199433]],
		PROJECTION["Transverse_Mercator"],PARAMETER["False_Easting",400000.0],PARAMETER["False_Northing",-100000.0],
		PARAMETER["Central_Meridian",-2.0],PARAMETER["Scale_Factor",0.9996012717],PARAMETER["Latitude_Of_Origin",49.0],UNIT["Meter",1.0]]`
)

// The expected places were computed with the PROJ library.
func TestProjectionsAgreeWithPROJ(t *testing.T) {
	for _, c := range []struct {
		system                 string
		x, y, lon, lat, metres float64
	}{
		{"EPSG:27700", 430000, 433000, -1.54608617, 53.79245386, 0.02},
		{"urn:ogc:def:crs:EPSG::5179", 967570, 1944453, 127.13311028, 37.49876937, 0.02},
		{"EPSG:5179", 1300000, 1900000, 130.87339357, 37.05064237, 0.02},
		{"EPSG:5186", 205000, 550000, 127.05658218, 37.54950442, 0.02},
		{"EPSG:32630", 597000, 5961000, -1.52760631, 53.78853419, 0.02},
		{"EPSG:32756", 334000, 6252000, 151.20551469, -33.85926170, 0.02},
		{"EPSG:3857", 14137575, 4509031, 126.99999703, 37.49999720, 0.02},
		{"EPSG:5174", 205000, 450000, 127.05737183, 37.55225480, 1},
		{"EPSG:5178", 967570, 1944453, 127.13095309, 37.50152058, 1},
		{"EPSG:2097", 205000, 450000, 127.05448181, 37.55225478, 1},
		{"EPSG:2096", 205000, 250000, 129.05301891, 35.75001100, 1},
		{"EPSG:2098", 205000, 250000, 125.05337209, 35.74998920, 1},
		{"EPSG:5173", 205000, 250000, 125.05626211, 35.74998922, 1},
		{"EPSG:5175", 205000, 250000, 127.05577994, 35.29934908, 1},
		{"EPSG:5176", 205000, 250000, 129.05590893, 35.75001102, 1},
		{"EPSG:5177", 205000, 250000, 131.05573557, 35.75002647, 1},
		{"EPSG:5180", 205000, 250000, 125.05527883, 35.74723410, 0.02},
		{"EPSG:5182", 205000, 250000, 127.05497069, 35.29658153, 0.02},
		{"EPSG:5183", 205000, 250000, 129.05527883, 35.74723410, 0.02},
		{"EPSG:5184", 205000, 250000, 131.05527883, 35.74723410, 0.02},
		{centralBelt, 205000, 550000, 127.05658218, 37.54950442, 0.02},
		{britishGrid, 430000, 433000, -1.54608617, 53.79245386, 0.02},
		{longIsland, 1010000, 200000, -73.90711212, 40.71559302, 0.02},
	} {
		read := projectionByName
		if strings.HasPrefix(c.system, "PROJCS") {
			read = projectionFromWKT
		}
		project, err := read(c.system)
		if err != nil {
			t.Fatal(err)
		}
		lon, lat := project(c.x, c.y)
		if off := orbgeo.Distance(orb.Point{lon, lat}, orb.Point{c.lon, c.lat}); !(off <= c.metres) {
			t.Errorf("%.30s: %.8f, %.8f is %.3f m off", c.system, lon, lat, off)
		}
	}
}

func TestUnknownSystemsAreRefused(t *testing.T) {
	for _, text := range []string{"", strings.Replace(centralBelt, "Transverse_Mercator", "Albers", 1), strings.Replace(britishGrid, "OSGB", "Other", 1)} {
		if _, err := projectionFromWKT(text); err == nil || !strings.Contains(err.Error(), "ogr2ogr") {
			t.Errorf("%.40q: %v", text, err)
		}
	}
}

func TestAPrjOfAnyGridGivesItsParameters(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	for range 100 {
		grid := transverseMercator{grs80, 120*random.Float64() - 60, 340*random.Float64() - 170, 1 - random.Float64()/1000, 1e6 * random.Float64(), -1e6 * random.Float64()}
		parameters := []string{
			fmt.Sprintf(`PARAMETER["False_Easting",%v]`, grid.east0), fmt.Sprintf(`PARAMETER["false_northing", %v]`, grid.north0), fmt.Sprintf(`PARAMETER["Scale_Factor",%v]`, grid.scale),
			fmt.Sprintf(`PARAMETER["Central_Meridian",%v]`, grid.lon0), fmt.Sprintf(`PARAMETER["latitude_of_origin",%v]`, grid.lat0),
		}
		random.Shuffle(len(parameters), reflect.Swapper(parameters))
		start, _, _ := strings.Cut(centralBelt, "PARAMETER")
		project, err := projectionFromWKT(start + strings.Join(parameters, ",\r\n") + `,UNIT["Meter",1.0]]`)
		if err != nil {
			t.Fatal(err)
		}
		x, y := grid.east0+1e5*random.NormFloat64(), grid.north0+1e5*random.NormFloat64()
		lon, lat := project(x, y)
		if wantLon, wantLat := grid.inverse(x, y); !(math.Hypot(lon-wantLon, lat-wantLat) < 1e-9) {
			t.Fatalf("%+v gave %v, %v; want %v, %v", grid, lon, lat, wantLon, wantLat)
		}
	}
}
