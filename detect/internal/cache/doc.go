// Package cache asks the processor to bring memory into its cache, which Go has
// no words for. Unlike a load, such a request holds up nothing and cannot fault.
package cache
