package cpu

// #include "job.h"
import "C"

func instructionSets() []instructionSet {
	return []instructionSet{{"NEON", C.runner(C.run_neon)}}
}
