package api

import (
	"context"
	"strconv"
	"time"

	"tachostream/internal/roadranker"
	"tachostream/predict/roadrisk"
)

type riskyRoad struct {
	roadrisk.Risk
	Time      time.Time `json:"time"`
	Simulated bool      `json:"simulated,omitempty"`
}

func (s *server) listRoads(ctx context.Context, c *call) error {
	paging := c.paging(asGeoJSON, asCSV)
	if err := c.check(); err != nil {
		return err
	}
	ranking, err := roadranker.Latest(ctx, s.Shards)
	if err != nil {
		return err
	}
	var roads []riskyRoad
	if ranking != nil {
		for _, risk := range ranking.Roads {
			roads = append(roads, riskyRoad{risk, ranking.Time, ranking.Simulated})
		}
	}
	return list[riskyRoad]{
		name: "roads", columns: []string{"time", "rank", "id", "name", "probability", "relative"},
		rows: func(r riskyRoad) [][]string {
			return [][]string{{timeText(r.Time), strconv.Itoa(r.Rank), r.ID, r.Name, numberText(&r.Probability), numberText(&r.Relative)}}
		},
		feature: func(r riskyRoad) feature {
			var shape *geometry
			if r.Lines != nil {
				shape, r.Lines = &geometry{"MultiLineString", r.Lines}, nil
			}
			return feature{ID: r.ID, Geometry: shape, Properties: r}
		},
	}.page(c, paging, roads)
}
