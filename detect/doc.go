// Package detect turns tachograph records into dangerous-driving offences and
// trip summaries.
//
// A [Detector] reads no clock, file or network. What it gives to its [Sink]
// follows from the sequence of calls alone, so its state can be saved and
// restored between any two records. All times are milliseconds since the Unix
// epoch. docs/offences.md states the rules.
package detect

// A record passes through these files in turn:
//
//	admit.go   checks it and reads its values into a reading
//	order.go   thins, drops duplicates, reorders, and picks the live or backlog track
//	track.go   joins it to the last sample as a step
//	trip.go    counts it in the books and in its trip
//	hits.go    applies the rules to the step
//	runs.go    joins hits into offences
