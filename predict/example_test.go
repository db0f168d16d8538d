package predict_test

import (
	"context"
	"fmt"
	"log"
	"time"

	"tachostream/predict"
)

func Example() {
	zones := []predict.Zone{{ID: "centre", Neighbours: []int{1}}, {ID: "suburb"}}
	start := time.Date(2025, 3, 3, 0, 0, 0, 0, time.UTC)
	history, err := predict.NewDataset(zones, start, 14*24, time.UTC)
	if err != nil {
		log.Fatal(err)
	}
	for hour := 0; hour < history.Hours(); hour += 5 {
		history.AddAccident(history.Time(hour), 0, 2) // one slight injury in the centre
	}

	model, err := predict.Train(context.Background(), history, predict.TrainOptions{Model: "base-rate"})
	if err != nil {
		log.Fatal(err)
	}
	forecasts, err := model.Forecast(history)
	if err != nil {
		log.Fatal(err)
	}
	for _, forecast := range forecasts {
		next := forecast.Steps[0]
		fmt.Printf("%s ranks %d at %s\n", forecast.Zone, next.Rank, next.Hour.Format(time.DateTime))
	}
	// Output:
	// centre ranks 1 at 2025-03-17 00:00:00
	// suburb ranks 2 at 2025-03-17 00:00:00
}
