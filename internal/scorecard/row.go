package scorecard

import (
	"strconv"

	"tachostream/detect"
)

// Columns names the cells of [Card.Row].
func Columns() []string {
	columns := []string{
		"day", "fleet_id", "vehicle_id", "driver_id", "score", "unscored", "distance_km", "driving_seconds", "idle_seconds", "night_seconds",
		"dismissed", "offences_per_100km", "over_limit_share", "longest_driving_seconds", "long_driving",
		"records", "judged_share", "position_share", "limit_share",
	}
	for kind := range detect.Kind(detect.NumKinds) {
		columns = append(columns, "offences_"+kind.String())
	}
	return columns
}

// Row returns a card as the cells of a table. What is unknown is empty.
func (c Card) Row() []string {
	number := func(value *float64) string {
		if value == nil {
			return ""
		}
		return strconv.FormatFloat(*value, 'f', -1, 64)
	}
	row := []string{
		string(c.Day), string(c.FleetID), c.VehicleID, c.DriverID, number(c.Score), c.Unscored,
		number(&c.DistanceKm), number(&c.DrivingSeconds), number(&c.IdleSeconds), number(&c.NightSeconds),
		strconv.FormatInt(c.Dismissed, 10), number(c.OffencesPer100Km), number(c.OverLimitShare),
		number(&c.LongestDrivingSeconds), strconv.FormatBool(c.LongDriving),
		strconv.FormatInt(c.Quality.Records, 10), number(c.Quality.JudgedShare), number(c.Quality.PositionShare), number(c.Quality.LimitShare),
	}
	for kind := range detect.Kind(detect.NumKinds) {
		row = append(row, strconv.FormatInt(c.Offences[kind.String()], 10))
	}
	return row
}
