package geo

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

const radians = math.Pi / 180

// Projection converts a coordinate system's east and north to WGS 84 degrees.
type Projection func(x, y float64) (lon, lat float64)

type ellipsoid struct{ radius, inverseFlattening float64 }

// helmert moves a datum onto WGS 84 in the position-vector convention: three
// shifts in metres, three turns in arc seconds, and a scale in parts per million.
type helmert [7]float64

type datum struct {
	ellipsoid
	toWGS84 helmert
}

var (
	wgs84  = datum{ellipsoid: ellipsoid{6378137, 298.257223563}}
	grs80  = datum{ellipsoid: ellipsoid{6378137, 298.257222101}}
	osgb36 = datum{ellipsoid{6377563.396, 299.3249646}, helmert{446.448, -125.157, 542.06, 0.15, 0.247, 0.842, -20.489}}
	// Korean 1985, on Bessel's ellipsoid.
	korea85 = datum{ellipsoid{6377397.155, 299.1528128}, helmert{-115.8, 474.99, 674.11, 1.16, -2.31, -1.63, 6.43}}
)

// transverseMercator is the projection of nearly every national grid.
type transverseMercator struct {
	datum
	lat0, lon0, scale, east0, north0 float64
}

// besselOffset is the 10.405″ by which Korea's "modified" belts are moved east.
const besselOffset = 10.405 / 3600

var grids = map[int]transverseMercator{
	27700: {osgb36, 49, -2, 0.9996012717, 400_000, -100_000},
	2096:  {korea85, 38, 129, 1, 200_000, 500_000},
	2097:  {korea85, 38, 127, 1, 200_000, 500_000},
	2098:  {korea85, 38, 125, 1, 200_000, 500_000},
	5173:  {korea85, 38, 125 + besselOffset, 1, 200_000, 500_000},
	5174:  {korea85, 38, 127 + besselOffset, 1, 200_000, 500_000},
	5175:  {korea85, 38, 127 + besselOffset, 1, 200_000, 550_000},
	5176:  {korea85, 38, 129 + besselOffset, 1, 200_000, 500_000},
	5177:  {korea85, 38, 131 + besselOffset, 1, 200_000, 500_000},
	5178:  {korea85, 38, 127.5, 0.9996, 1_000_000, 2_000_000},
	5179:  {grs80, 38, 127.5, 0.9996, 1_000_000, 2_000_000},
	5180:  {grs80, 38, 125, 1, 200_000, 500_000},
	5181:  {grs80, 38, 127, 1, 200_000, 500_000},
	5182:  {grs80, 38, 127, 1, 200_000, 550_000},
	5183:  {grs80, 38, 129, 1, 200_000, 500_000},
	5184:  {grs80, 38, 131, 1, 200_000, 500_000},
	5185:  {grs80, 38, 125, 1, 200_000, 600_000},
	5186:  {grs80, 38, 127, 1, 200_000, 600_000},
	5187:  {grs80, 38, 129, 1, 200_000, 600_000},
	5188:  {grs80, 38, 131, 1, 200_000, 600_000},
}

// NationalGrid converts Great Britain's eastings and northings, to within the
// few metres that a single datum shift allows.
func NationalGrid(east, north float64) (lon, lat float64) { return grids[27700].inverse(east, north) }

// KoreaUnified converts EPSG:5179, also called UTM-K.
func KoreaUnified(east, north float64) (lon, lat float64) { return grids[5179].inverse(east, north) }

func unprojected(lon, lat float64) (float64, float64) { return lon, lat }

func webMercator(x, y float64) (lon, lat float64) {
	return x / wgs84.radius / radians, math.Atan(math.Sinh(y/wgs84.radius)) / radians
}

var trailingNumber = regexp.MustCompile(`\d+$`)

// projectionByName reads names such as EPSG:5179 and urn:ogc:def:crs:EPSG::5179.
func projectionByName(name string) (Projection, error) {
	code, _ := strconv.Atoi(trailingNumber.FindString(strings.TrimSpace(name)))
	utm := func(zone int, north0 float64) Projection {
		return transverseMercator{wgs84, 0, float64(6*zone - 183), 0.9996, 500_000, north0}.inverse
	}
	if grid, known := grids[code]; known {
		return grid.inverse, nil
	}
	switch {
	case code == 84 || code == 4326 || code == 4258 || code == 4269 || code == 4737:
		return unprojected, nil
	case code == 3857 || code == 900913:
		return webMercator, nil
	case code > 32600 && code <= 32660, code >= 25828 && code <= 25838, code > 26900 && code <= 26923:
		return utm(code%100, 0), nil
	case code > 32700 && code <= 32760:
		return utm(code%100, 10_000_000), nil
	}
	return nil, fmt.Errorf("the coordinate system %q is not supported; %s", name, convertAdvice)
}

const convertAdvice = "convert the file with: ogr2ogr -t_srs EPSG:4326 out.geojson FILE"

// lambertConic inverts the cone through two parallels that New York and France
// use (Snyder, "Map Projections: A Working Manual", 1987, chapter 15).
func lambertConic(d datum, lat0, lon0, first, second float64) Projection {
	e := math.Sqrt(d.eccentricitySquared())
	isometric := func(lat float64) float64 {
		sin := math.Sin(lat * radians)
		return math.Atanh(sin) - e*math.Atanh(e*sin)
	}
	parallel := func(lat float64) float64 {
		sin, cos := math.Sincos(lat * radians)
		return d.radius * cos / math.Sqrt(1-e*e*sin*sin)
	}
	n := math.Log(parallel(first)/parallel(second)) / (isometric(second) - isometric(first))
	equator := parallel(first) / n * math.Exp(n*isometric(first))
	origin := equator * math.Exp(-n*isometric(lat0))
	return func(x, y float64) (float64, float64) {
		x, y = x/equator, (origin-y)/equator
		wanted, sin := -math.Log(math.Hypot(x, y))/n, 0.0
		for range 7 {
			sin = math.Tanh(wanted + e*math.Atanh(e*sin))
		}
		return d.shift(lon0+math.Atan2(x, y)/n/radians, math.Asin(sin)/radians)
	}
}

// inverse uses Krüger's series to third order, which is good to a millimetre
// (Karney, "Transverse Mercator with an accuracy of a few nanometers", 2011).
func (t transverseMercator) inverse(east, north float64) (lon, lat float64) {
	n := 1 / (2*t.inverseFlattening - 1)
	n2, n3 := n*n, n*n*n
	radius := t.scale * t.radius / (1 + n) * (1 + n2/4 + n2*n2/64)
	phi0 := t.lat0 * radians
	origin := phi0 - (3*n/2-9*n3/16)*math.Sin(2*phi0) + 15*n2/16*math.Sin(4*phi0) - 35*n3/48*math.Sin(6*phi0)
	xi0, eta0 := (north-t.north0)/radius+origin, (east-t.east0)/radius
	xi, eta := xi0, eta0
	for j, beta := range [3]float64{n/2 - 2*n2/3 + 37*n3/96, n2/48 + n3/15, 17 * n3 / 480} {
		k := float64(2 * (j + 1))
		xi -= beta * math.Sin(k*xi0) * math.Cosh(k*eta0)
		eta -= beta * math.Cos(k*xi0) * math.Sinh(k*eta0)
	}
	chi := math.Asin(math.Sin(xi) / math.Cosh(eta))
	phi := chi + (2*n-2*n2/3-2*n3)*math.Sin(2*chi) + (7*n2/3-8*n3/5)*math.Sin(4*chi) + 56*n3/15*math.Sin(6*chi)
	return t.shift(t.lon0+math.Atan2(math.Sinh(eta), math.Cos(xi))/radians, phi/radians)
}

func (e ellipsoid) eccentricitySquared() float64 {
	f := 1 / e.inverseFlattening
	return f * (2 - f)
}

// shift moves a point from the datum to WGS 84, through Cartesian coordinates.
func (d datum) shift(lon, lat float64) (float64, float64) {
	h := d.toWGS84
	if h == (helmert{}) {
		return lon, lat
	}
	e2 := d.eccentricitySquared()
	sinLat, cosLat := math.Sincos(lat * radians)
	sinLon, cosLon := math.Sincos(lon * radians)
	normal := d.radius / math.Sqrt(1-e2*sinLat*sinLat)
	x, y, z := normal*cosLat*cosLon, normal*cosLat*sinLon, normal*(1-e2)*sinLat
	const arcSecond = radians / 3600
	rx, ry, rz, scale := h[3]*arcSecond, h[4]*arcSecond, h[5]*arcSecond, 1+h[6]/1e6
	x, y, z = h[0]+scale*(x-rz*y+ry*z), h[1]+scale*(rz*x+y-rx*z), h[2]+scale*(-ry*x+rx*y+z)
	// The first latitude is exact on the ellipsoid's surface; one step mends the height.
	e2, fromAxis := wgs84.eccentricitySquared(), math.Hypot(x, y)
	sinLat = math.Sin(math.Atan2(z, (1-e2)*fromAxis))
	normal = wgs84.radius / math.Sqrt(1-e2*sinLat*sinLat)
	return math.Atan2(y, x) / radians, math.Atan2(z+e2*normal*sinLat, fromAxis) / radians
}
