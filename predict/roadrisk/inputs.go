package roadrisk

import (
	"maps"
	"math"
	"slices"
	"time"

	"tachostream/predict/internal/model"
	"tachostream/predict/internal/nn"
	"tachostream/predict/internal/sstgcn"
)

// The features of a node, by position.
const (
	focusAt     = iota
	roadAt      // length, neighbours, lanes and limit, and whether the last two are known
	historyAt   = roadAt + 6
	glareAt     = historyAt + 3
	speedAt     = glareAt + 1 // and whether it is known
	nodeColumns = speedAt + 2
)

// The features of a step's context, by position. Each weather measure adds two.
const (
	harmonics = 3
	clockAt   = 0
	weekdayAt = clockAt + 2*harmonics
	seasonAt  = weekdayAt + 7
	sunUpAt   = seasonAt + 4
	weatherAt = sunUpAt + 1
)

// sunGroup is an input that --without can name, beside the groups of all models.
const sunGroup = "sun"

var groups = []string{model.Risk, model.Road, model.Traffic, model.Calendar, sunGroup, model.Weather}

const (
	// priorAccidents is added to a road's count and to the mean before they are compared.
	priorAccidents = 0.2
	recentSteps    = 2 * 365 * 24 * stepsPerHour
)

// schema says what a model reads. It follows from the training span alone.
type schema struct {
	Groups  []string  `json:"groups"`
	Weather []measure `json:"weather,omitempty"`
	// Delay is the number of steps after which an accident is known.
	Delay int64 `json:"delay"`
}

type measure struct {
	Name      string  `json:"name"`
	Mean      float64 `json:"mean"`
	Deviation float64 `json:"deviation"`
}

func (s *schema) reads(group string) bool { return slices.Contains(s.Groups, group) }

func (s *schema) contextColumns() int { return weatherAt + 2*len(s.Weather) }

// newSchema leaves out what the training span lacks, since untrained weights would read it as noise.
func newSchema(d *Dataset, train span, without []string, delay time.Duration) schema {
	s := schema{Delay: int64((delay + Step - 1) / Step)}
	for _, name := range slices.Sorted(maps.Keys(d.Weather)) {
		var count, sum, squares float64
		values := d.Weather[name]
		for _, value := range values[:min(len(values), int((train.to-stepOf(d.Start))/stepsPerHour))] {
			if v := float64(value); !math.IsNaN(v) {
				count, sum, squares = count+1, sum+v, squares+v*v
			}
		}
		if deviation := math.Sqrt(squares/count - sum*sum/count/count); deviation > 1e-6 && !slices.Contains(without, model.Weather) {
			s.Weather = append(s.Weather, measure{name, sum / count, deviation})
		}
	}
	hasSpeeds := slices.ContainsFunc(d.Speeds, func(s Speed) bool { return train.holds(stepOf(s.Time)) })
	s.Groups = slices.DeleteFunc(slices.Clone(groups), func(group string) bool {
		return slices.Contains(without, group) || group == model.Weather && s.Weather == nil || group == model.Traffic && !hasSpeeds
	})
	return s
}

// cell is a road in a step.
type cell struct {
	step int64
	road int32
}

// inputs turns cells into tensors. A cell sees nothing from its own step on.
type inputs struct {
	schema
	data     *Dataset
	graph    sstgcn.Graph
	heading  []direction
	lon, lat float64
	fixed    [][historyAt - roadAt]float32
	// accidents holds their steps in order, for each road and for all.
	accidents    [][]int64
	allAccidents []int64
	speeds       map[cell]float32

	batch sstgcn.Batch
}

func newInputs(d *Dataset, s schema, accidents []Accident) *inputs {
	n := len(d.Roads)
	in := &inputs{
		schema: s, data: d, graph: sstgcn.Graph{Neighbours: make([][]int32, n), Length: make([]float32, n)},
		heading: make([]direction, n), fixed: make([][historyAt - roadAt]float32, n),
		accidents: make([][]int64, n), speeds: make(map[cell]float32, len(d.Speeds)),
	}
	for i, road := range d.Roads {
		in.graph.Neighbours[i], in.graph.Length[i] = road.Neighbours, float32(road.Length)
		if s.reads(model.Road) {
			in.fixed[i] = [...]float32{
				log((road.Length + 10) / 100), log(float64(len(road.Neighbours)+1) / 4),
				float32(min(road.Lanes, 8)) / 2, flag(road.Lanes > 0), float32(min(road.Limit, 150)) / 50, flag(road.Limit > 0),
			}
		}
		if len(road.Lines) > 0 && len(road.Lines[0]) > 0 {
			from, to := road.Lines[0][0], road.Lines[0][len(road.Lines[0])-1]
			in.lon, in.lat = in.lon+from[0]/float64(n), in.lat+from[1]/float64(n)
			east, north := (to[0]-from[0])*math.Cos(from[1]*degree), to[1]-from[1]
			if length := math.Hypot(east, north); length > 0 {
				in.heading[i] = direction{east: east / length, north: north / length}
			}
		}
	}
	for _, a := range accidents {
		in.accidents[a.Road], in.allAccidents = append(in.accidents[a.Road], stepOf(a.Time)), append(in.allAccidents, stepOf(a.Time))
	}
	for _, steps := range in.accidents {
		slices.Sort(steps)
	}
	slices.Sort(in.allAccidents)
	for _, speed := range d.Speeds {
		in.speeds[cell{stepOf(speed.Time), speed.Road}] = speed.Kmh
	}
	return in
}

func log(x float64) float32 { return float32(math.Log(x)) }

func flag(set bool) float32 {
	if set {
		return 1
	}
	return 0
}

// known counts the accidents that have been reported when a step begins.
func (in *inputs) known(accidents []int64, step int64) float64 {
	count, _ := slices.BinarySearch(accidents, step-in.Delay)
	return float64(count)
}

// usual is a road's accidents so far over those of the mean road.
func (in *inputs) usual(c cell) float64 {
	return (in.known(in.accidents[c.road], c.step) + priorAccidents) / (in.known(in.allAccidents, c.step)/float64(len(in.accidents)) + priorAccidents)
}

// logits runs a network on cells. The feeds of speed and weather are hidden from the first `blind` of them.
func (in *inputs) logits(t *nn.Tape, network *sstgcn.Network, cells []cell, blind int) *nn.Tensor {
	roads := t.Indices(len(cells))
	for i, c := range cells {
		roads[i] = c.road
	}
	b, width := &in.batch, in.contextColumns()
	b.Fill(in.graph, roads)
	nodes, context := t.Floats(Lookback*len(b.Nodes)*nodeColumns), t.Floats(Lookback*len(cells)*width)
	for i, c := range cells {
		var suns [Lookback]direction
		for k := range suns {
			end := c.step - int64(Lookback-1-k)
			suns[k] = in.fillContext(context[(k*len(cells)+i)*width:][:width], end, i >= blind)
		}
		for node := int(b.First[i]); node < int(b.First[i+1]); node++ {
			road := b.Nodes[node]
			lasting := in.lasting(cell{c.step, road})
			lasting[focusAt] = flag(road == c.road)
			for k, sun := range suns {
				row := nodes[(k*len(b.Nodes)+node)*nodeColumns:][:nodeColumns]
				copy(row, lasting[:])
				row[glareAt] = in.glare(road, sun)
				if kmh, known := in.speeds[cell{c.step - int64(Lookback-k), road}]; known && i >= blind && in.reads(model.Traffic) {
					row[speedAt], row[speedAt+1] = (min(kmh, 150)-40)/20, 1
				}
			}
		}
	}
	return network.Logits(t, b, t.Input(nodes, Lookback, len(b.Nodes), nodeColumns), t.Input(context, Lookback, len(cells), width))
}

// lasting returns the features of a node that are the same in all its steps.
func (in *inputs) lasting(c cell) (row [glareAt]float32) {
	copy(row[roadAt:], in.fixed[c.road][:])
	if in.reads(model.Risk) {
		own := in.accidents[c.road]
		count := in.known(own, c.step)
		row[historyAt], row[historyAt+1], row[historyAt+2] = log(in.usual(c)), log(1+count), log(1+count-in.known(own, c.step-recentSteps))
	}
	return row
}

// glare is the cosine of the angle between the sun and the way that traffic faces.
func (in *inputs) glare(road int32, sun direction) float32 {
	if sun.up <= 0 {
		return 0
	}
	cosine := sun.east*in.heading[road].east + sun.north*in.heading[road].north
	if !in.data.Roads[road].OneWay {
		cosine = math.Abs(cosine)
	}
	return float32(cosine)
}

// fillContext describes the moment at which a step begins, and returns the sun's place.
func (in *inputs) fillContext(row []float32, step int64, feeds bool) (sun direction) {
	moment := timeOf(step).In(in.data.Location)
	if in.reads(model.Calendar) {
		hour, minute, _ := moment.Clock()
		for h := range harmonics {
			sin, cos := math.Sincos(2 * math.Pi * float64((h+1)*(hour*60+minute)) / (24 * 60))
			row[clockAt+2*h], row[clockAt+2*h+1] = float32(sin), float32(cos)
		}
		row[weekdayAt+int(moment.Weekday())], row[seasonAt+int(moment.Month())%12/3] = 1, 1
	}
	if in.reads(sunGroup) {
		sun = sunAt(moment, in.lon, in.lat)
		row[sunUpAt] = float32(sun.up)
	}
	// An hour's mean is known only once the hour is over.
	hour := int((step-stepOf(in.data.Start))/stepsPerHour) - 1
	for i, m := range in.Weather {
		if values := in.data.Weather[m.Name]; feeds && hour >= 0 && hour < len(values) && !math.IsNaN(float64(values[hour])) {
			const farthest = 5 // deviations
			row[weatherAt+2*i], row[weatherAt+2*i+1] = float32(max(-farthest, min((float64(values[hour])-m.Mean)/m.Deviation, farthest))), 1
		}
	}
	return sun
}
