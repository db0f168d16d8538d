package predict

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"tachostream/predict/internal/baserate"
	"tachostream/predict/internal/model"
)

// Driver is one reason why a zone's forecast differs from an average zone in an
// average hour. The factors of a forecast multiply to that ratio. They describe
// the model, not causes.
type Driver struct {
	// Name is "usual_level", "calendar", "offences", "weather", "traffic" or
	// "recent_accidents".
	Name   string  `json:"name"`
	Factor float64 `json:"factor"`
	Text   string  `json:"text"`
}

// recentInputs are the drivers that come from the last hours.
var recentInputs = []struct {
	name, subject string
	groups        []string
}{
	{"offences", "Recent offences", []string{model.Offences}},
	{"weather", "Weather conditions", []string{model.Weather}},
	{"traffic", "Traffic conditions", []string{model.Traffic, model.Vehicles}},
	{"recent_accidents", "Accidents of the last hours", []string{model.Risk}},
}

// drivers returns each zone's drivers, strongest first. It hides one kind of
// input after another and takes the change as that input's factor. What is left
// in the end is the zone's usual level and the calendar.
func (m *Model) drivers(sample model.Sample, rates *baserate.Rates, risk []float32) ([][]Driver, error) {
	zones := m.header.Config.Zones
	drivers := make([][]Driver, zones)
	with := meanOverSteps(risk, zones)
	for _, input := range recentInputs {
		if !slices.ContainsFunc(input.groups, m.reads) {
			continue
		}
		sample.Hidden = sample.Hidden.With(input.groups...)
		risk, err := m.predict([]model.Sample{sample})
		if err != nil {
			return nil, err
		}
		without := meanOverSteps(risk, zones)
		for zone := range zones {
			if without[zone] > 0 {
				drivers[zone] = append(drivers[zone], newDriver(input.name, input.subject, with[zone]/without[zone]))
				with[zone] = without[zone]
			}
		}
	}
	var average float64
	for zone := range zones {
		average += rates.Level(zone) / float64(zones)
	}
	for zone := range zones {
		level := rates.Level(zone)
		drivers[zone] = append(drivers[zone],
			Driver{"usual_level", rounded(level / average), fmt.Sprintf("The zone's usual risk is %.2f times that of the average zone.", level/average)},
			newDriver("calendar", "The hour and the day", with[zone]/level))
		slices.SortStableFunc(drivers[zone], func(a, b Driver) int {
			return cmp.Compare(math.Abs(math.Log(b.Factor)), math.Abs(math.Log(a.Factor)))
		})
	}
	return drivers, nil
}

func meanOverSteps(risk []float32, zones int) []float64 {
	means := make([]float64, zones)
	for i, value := range risk {
		means[i%zones] += float64(value) * float64(zones) / float64(len(risk))
	}
	return means
}

func newDriver(name, subject string, factor float64) Driver {
	text := subject + " make no difference."
	if percent := math.Round(100 * (factor - 1)); percent > 0 {
		text = fmt.Sprintf("%s raise the risk by %.0f%%.", subject, percent)
	} else if percent < 0 {
		text = fmt.Sprintf("%s lower the risk by %.0f%%.", subject, -percent)
	}
	return Driver{name, rounded(factor), text}
}
