// Package cache asks the processor to bring memory into its cache, which Go has
// no words for. Unlike a load, such a request does not wait for the data and cannot fault.
package cache
