package roadrisk_test

import (
	"context"
	"fmt"
	"log"

	"tachostream/predict/roadrisk"
)

func ExampleModel_Rank() {
	data, err := roadrisk.LoadDataset("testdata/v1.dataset")
	if err != nil {
		log.Fatal(err)
	}
	model, err := roadrisk.LoadModel("testdata/v1.model")
	if err != nil {
		log.Fatal(err)
	}
	ranking, err := model.Rank(context.Background(), data, data.End, 3, nil)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(ranking.ID, "lists", len(ranking.Roads), "of", ranking.Scored)
	// Output: roads/2024-03-11T00:00:00Z lists 3 of 6
}
