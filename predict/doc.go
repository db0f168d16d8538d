// Package predict forecasts the accident risk of zones, hour by hour.
//
// A [Dataset] holds the hourly history of a set of zones. [Train] fits a model to
// it, and [Model.Forecast] issues the next six hours from any
// dataset of the same zones, be it a file or the recent hours of a live system.
// [Evaluate] trains on the past and scores the future, beside the baselines.
//
// Methods and results are in docs/forecasting.md.
package predict
