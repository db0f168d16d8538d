package predict

import (
	"fmt"
	"math"

	"tachostream/predict/internal/model"
)

// OffenceLookback is the number of past hours that [RankByOffences] reads.
const OffenceLookback = hoursIn

// priorKm is the distance at which a zone's own rate and the city's weigh the
// same. At tens of offences per 100 km it holds some ten offences.
const priorKm = 50

// RankByOffences stands in for a model where there is no accident history. It
// ranks a dataset's zones by the offence hits per kilometre of its last hours,
// shrunk toward the rate of all zones where there was little driving. The
// forecasts have BasisOffences.
func RankByOffences(d *Dataset) ([]Forecast, error) {
	if err := d.check(); err != nil {
		return nil, err
	}
	var kinds []*Series
	for _, name := range d.SeriesNames() {
		if groupOf(name) == model.Offences {
			kinds = append(kinds, d.series[name])
		}
	}
	forecasts := newForecasts(d, BasisOffences, BasisOffences)
	hits, km := make([]float64, len(d.Zones)), make([]float64, len(d.Zones))
	var allHits, allKm float64
	for zone := range d.Zones {
		var hours int
		hits[zone], km[zone], hours = recentDriving(d, kinds, zone)
		forecasts[zone].Completeness = rounded(float64(hours) / OffenceLookback)
		allHits, allKm = allHits+hits[zone], allKm+km[zone]
	}
	var overall float64
	if allKm > 0 {
		overall = allHits / allKm
	}
	rates := make([]float64, len(d.Zones))
	for zone := range rates {
		rates[zone] = (hits[zone] + priorKm*overall) / (km[zone] + priorKm)
	}
	for zone, rank := range ranks(rates) {
		f, factor := &forecasts[zone], 1.0
		if overall > 0 {
			factor = rates[zone] / overall
		}
		f.HitsPer100Km = new(rounded(100 * rates[zone]))
		f.Drivers = []Driver{{"offences", rounded(factor), fmt.Sprintf(
			"%.0f offence hits in %.0f km over the last %d hours; the rate is taken as %.2f times that of all zones.",
			hits[zone], km[zone], OffenceLookback, factor)}}
		for step := range Horizon {
			f.Steps = append(f.Steps, Step{Hour: d.Time(d.hours + step).UTC(), Rank: rank})
		}
	}
	return forecasts, nil
}

// recentDriving sums the last hours whose distance is known.
func recentDriving(d *Dataset, kinds []*Series, zone int) (hits, km float64, hours int) {
	for hour := max(d.hours-OffenceLookback, 0); hour < d.hours; hour++ {
		distance := d.series[SeriesKm].At(hour, zone)
		if math.IsNaN(distance) {
			continue
		}
		km, hours = km+distance, hours+1
		for _, kind := range kinds {
			if count := kind.At(hour, zone); count > 0 {
				hits += count
			}
		}
	}
	return hits, km, hours
}
