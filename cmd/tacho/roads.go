package main

import (
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"tachostream/internal/report"
	"tachostream/internal/roadranker"
	"tachostream/internal/roads"
	"tachostream/predict"
	"tachostream/predict/roadrisk"
)

// This file holds what the commands do with a dataset or a model of roads.

// forRoads reports whether train or evaluate is called for the road model, which
// a road dataset makes the default.
func (f *trainingFlags) forRoads(cmd *cobra.Command, data, protocol string) bool {
	chosen := f.options.Model == roadrisk.Name || protocol == roadrisk.Name || roadrisk.IsDataset(data)
	if chosen && !cmd.Flags().Changed("model") && f.options.Model == predict.DefaultModel {
		f.options.Model = roadrisk.Name
	}
	return chosen
}

func describeRoadDataset(cmd *cobra.Command, path string, asJSON bool) error {
	d, err := roadrisk.LoadDataset(path)
	if err != nil {
		return err
	}
	if asJSON {
		return printIndentedJSON(cmd.OutOrStdout(), report.SummariseRoads(d))
	}
	_, err = fmt.Fprintln(cmd.OutOrStdout(), report.SummariseRoads(d))
	return err
}

// startOnRoads loads the dataset, and then does as start does.
func (f *trainingFlags) startOnRoads(cmd *cobra.Command, data string) (d *roadrisk.Dataset, options predict.TrainOptions, stop func(), err error) {
	if err := roadrisk.Check(f.options); err != nil {
		return nil, options, nil, usageError{err}
	}
	if d, err = roadrisk.LoadDataset(data); err == nil {
		options, stop, err = f.start(cmd)
	}
	return d, options, stop, err
}

func trainOnRoads(cmd *cobra.Command, training *trainingFlags, data, out string) error {
	d, options, stop, err := training.startOnRoads(cmd, data)
	if err != nil {
		return err
	}
	began := time.Now()
	model, err := roadrisk.Train(cmd.Context(), d, options)
	stop()
	if err != nil {
		return err
	}
	return saveModel(cmd, model, out, fmt.Sprint(len(d.Roads), " roads"), began)
}

func evaluateOnRoads(cmd *cobra.Command, training *trainingFlags, data string, options predict.EvaluateOptions, asJSON bool, page string) error {
	const mostSeeds = 100
	if !cmd.Flags().Changed("protocol") && options.Protocol == predict.DefaultProtocol {
		options.Protocol = roadrisk.Name
	}
	if options.Protocol != roadrisk.Name || options.Seeds < 1 || options.Seeds > mostSeeds {
		return usageErrorf("roads take --protocol %s, and --seeds from 1 to %d", roadrisk.Name, mostSeeds)
	}
	d, trainOptions, stop, err := training.startOnRoads(cmd, data)
	if err != nil {
		return err
	}
	options.TrainOptions = trainOptions
	evaluation, err := roadrisk.Evaluate(cmd.Context(), d, options)
	stop()
	if err != nil {
		return err
	}
	if asJSON {
		err = printIndentedJSON(cmd.OutOrStdout(), evaluation)
	} else {
		err = report.WriteRoadEvaluationText(cmd.OutOrStdout(), evaluation)
	}
	if err != nil || page == "" {
		return err
	}
	return report.SaveRoadEvaluationPage(page, evaluation)
}

func forecastRoads(cmd *cobra.Command, data, modelPath, moment string, flags *deviceFlags) error {
	if modelPath == "" {
		return usageErrorf("give --model: a road dataset needs one from 'tacho train'")
	}
	model, err := roadrisk.LoadModel(modelPath)
	if err != nil {
		return err
	}
	d, err := roadrisk.LoadDataset(data)
	if err != nil {
		return err
	}
	at := d.End
	if moment != "" {
		if at, err = time.Parse(time.RFC3339, moment); err != nil || at.Before(d.Start) || at.After(d.End) {
			return usageErrorf("--hour %s: give a time from %s to %s", moment, d.Start.Format(time.RFC3339), d.End.Format(time.RFC3339))
		}
	}
	device, err := flags.open()
	if err != nil {
		return err
	}
	defer device.Close()
	ranking, err := model.Rank(cmd.Context(), d, at, roadranker.Listed, device)
	if err != nil {
		return err
	}
	return json.NewEncoder(cmd.OutOrStdout()).Encode(ranking)
}

// loadRoadModel returns the road model of --model, if there is one,
// and the path of the model of zones.
func (f *deploymentFlags) loadRoadModel(network *roads.Network) (model *roadrisk.Model, zoneModel string, err error) {
	var forRoads, forZones []string
	for _, path := range slices.DeleteFunc(slices.Clone(f.models), func(path string) bool { return path == "" }) {
		if roadrisk.IsModel(path) {
			forRoads = append(forRoads, path)
		} else {
			forZones, zoneModel = append(forZones, path), path
		}
	}
	switch {
	case len(forRoads) > 1 || len(forZones) > 1:
		return nil, "", usageErrorf("give at most one model of zones and one of roads")
	case len(forRoads) == 0:
		return nil, zoneModel, nil
	case network == nil:
		return nil, "", usageErrorf("the road model %s needs --roads: the file that its dataset was built from", forRoads[0])
	}
	if model, err = roadrisk.LoadModel(forRoads[0]); err != nil {
		return nil, "", err
	}
	if err := model.CheckNetwork(network.Fingerprint(), len(network.Roads)); err != nil {
		return nil, "", fmt.Errorf("%s does not fit --roads %s: %w", forRoads[0], f.roads.path, err)
	}
	return model, zoneModel, nil
}
