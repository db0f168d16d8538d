package main

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"tachostream/predict"
	"tachostream/predict/roadrisk"
)

func newForecastCommand() *cobra.Command {
	cmd := &cobra.Command{
		Use:   "forecast",
		Short: "Forecast the six hours after a dataset's last, without servers",
		Long: `Prints one line of JSON for each zone: the message that 'tacho run' publishes on
risk.hourly. Without --model it ranks the zones by offences per kilometre.

For a road dataset it prints one message of risk.roads: the riskiest roads in the
five minutes after the dataset, or in those that hold --hour.`,
		Example: `  tacho forecast --data seoul.dataset --model seoul.model
  tacho forecast --data seoul.dataset --model seoul.model --hour 2018-09-28T17:00:00+09:00`,
		Args: cobra.NoArgs,
	}
	data, device := addDatasetFlag(cmd), addDevice(cmd.Flags())
	modelPath := cmd.Flags().String("model", "", "model `file`, from 'tacho train'")
	hour := cmd.Flags().String("hour", "", "issue the forecast for the hour that holds this RFC 3339 `time` (default: the last)")
	cmd.Flags().Bool("json", true, "print JSON Lines, the only form there is")
	cmd.RunE = func(cmd *cobra.Command, _ []string) error {
		if roadrisk.IsModel(*modelPath) || roadrisk.IsDataset(*data) {
			return forecastRoads(cmd, *data, *modelPath, *hour, device)
		}
		d, err := predict.LoadDataset(*data)
		if err != nil {
			return err
		}
		if *hour != "" {
			if d, err = datasetThrough(d, *hour); err != nil {
				return err
			}
		}
		var forecasts []predict.Forecast
		if *modelPath == "" {
			forecasts, err = rankWithoutModel(d)
		} else {
			forecasts, err = forecastWithModel(cmd, d, *modelPath, device)
		}
		encoder := json.NewEncoder(cmd.OutOrStdout())
		for i := 0; i < len(forecasts) && err == nil; i++ {
			err = encoder.Encode(forecasts[i])
		}
		return err
	}
	return cmd
}

// datasetThrough cuts a dataset off after the hour that --hour names.
func datasetThrough(d *predict.Dataset, text string) (*predict.Dataset, error) {
	t, err := time.Parse(time.RFC3339, text)
	hour, within := d.Hour(t)
	if err != nil || !within {
		return nil, usageErrorf("--hour %s: give a time from %s to %s", text, d.Time(0).Format(time.RFC3339), d.Time(d.Hours()-1).Format(time.RFC3339))
	}
	return d.Slice(0, hour+1), nil
}

func rankWithoutModel(d *predict.Dataset) ([]predict.Forecast, error) {
	if d.Series(predict.SeriesKm) == nil {
		return nil, usageErrorf("give --model: the dataset has no kilometres, so its zones cannot be ranked by offences alone")
	}
	return predict.RankByOffences(d)
}

func forecastWithModel(cmd *cobra.Command, d *predict.Dataset, path string, flags *deviceFlags) ([]predict.Forecast, error) {
	model, err := predict.LoadModel(path)
	if err != nil {
		return nil, err
	}
	device, err := flags.open()
	if err != nil {
		return nil, err
	}
	defer device.Close()
	if err := model.UseDevice(device); err != nil {
		return nil, err
	}
	forecasts, err := model.Forecast(d)
	if err == nil && d.End().Before(model.TrainedUntil()) {
		fmt.Fprintln(cmd.ErrOrStderr(), "note: the model was trained on the hours that it now forecasts, so this is no test of it; 'tacho evaluate' is")
	}
	return forecasts, err
}
