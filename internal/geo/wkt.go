package geo

import (
	"fmt"
	"math"
	"regexp"
	"strconv"
	"strings"
)

var (
	wktProjection = regexp.MustCompile(`projection\["([^"]*)"`)
	wktParameter  = regexp.MustCompile(`parameter\["([^"]*)",([^,\]]*)`)
	wktSpheroid   = regexp.MustCompile(`spheroid\["[^"]*",([^,]*),([^,\]]*)`)
	wktShift      = regexp.MustCompile(`towgs84\[([^\]]*)`)
	wktUnit       = regexp.MustCompile(`unit\["[^"]*",([^,\]]*)`)
)

// projectionFromWKT reads a .prj file. It goes by the parameters, because ESRI
// software writes no EPSG code.
func projectionFromWKT(text string) (Projection, error) {
	text = strings.ToLower(strings.Join(strings.Fields(strings.TrimPrefix(text, "\uFEFF")), ""))
	number := func(text string) float64 {
		value, err := strconv.ParseFloat(text, 64)
		if err != nil {
			return math.NaN() // caught with the coordinates that it spoils
		}
		return value
	}
	spheroid, units := wktSpheroid.FindStringSubmatch(text), wktUnit.FindAllStringSubmatch(text, -1)
	if spheroid == nil || units == nil {
		return nil, fmt.Errorf("the .prj file cannot be read; %s", convertAdvice)
	}
	if strings.Contains(text, "pseudo-mercator") || strings.Contains(text, "web_mercator") {
		return webMercator, nil
	}
	d := datum{ellipsoid: ellipsoid{number(spheroid[1]), number(spheroid[2])}}
	switch shift := wktShift.FindStringSubmatch(text); {
	case shift != nil:
		for i, value := range strings.SplitN(shift[1], ",", len(d.toWGS84)) {
			d.toWGS84[i] = number(value)
		}
	case d.radius == wgs84.radius:
	case strings.Contains(text, "osgb") || strings.Contains(text, "great_britain"):
		d = osgb36
	case strings.Contains(text, "korea") && math.Abs(d.radius-korea85.radius) < 1:
		d = korea85
	default:
		return nil, fmt.Errorf("the .prj file names a datum whose offset from WGS 84 is unknown; %s", convertAdvice)
	}
	method := wktProjection.FindStringSubmatch(text)
	if method == nil {
		return d.shift, nil
	}
	p := map[string]float64{"scale_factor": 1}
	for _, match := range wktParameter.FindAllStringSubmatch(text, -1) {
		p[match[1]] = number(match[2])
	}
	var project Projection
	switch method[1] {
	case "transverse_mercator", "gauss_kruger":
		project = transverseMercator{d, p["latitude_of_origin"], p["central_meridian"], p["scale_factor"], 0, 0}.inverse
	case "lambert_conformal_conic", "lambert_conformal_conic_2sp":
		project = lambertConic(d, p["latitude_of_origin"], p["central_meridian"], p["standard_parallel_1"], p["standard_parallel_2"])
	}
	if project == nil || strings.HasPrefix(method[1], "lambert") && p["standard_parallel_2"] == 0 {
		return nil, fmt.Errorf("the projection %q is not supported; %s", method[1], convertAdvice)
	}
	metres, east0, north0 := number(units[len(units)-1][1]), p["false_easting"], p["false_northing"]
	return func(x, y float64) (float64, float64) { return project((x-east0)*metres, (y-north0)*metres) }, nil
}
