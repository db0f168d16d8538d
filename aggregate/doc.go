// Package aggregate divides the map into zones, counts traffic and offences by
// zone and hour, and keeps the running counts in Redis. It knows nothing of Kafka.
//
// All counts are whole numbers, so their sums do not depend on how the records
// were batched or shared out. Hours are those of UTC.
package aggregate
