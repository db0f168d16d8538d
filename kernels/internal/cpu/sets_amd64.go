package cpu

// #include "job.h"
import "C"

import "golang.org/x/sys/cpu"

// instructionSets obeys GODEBUG=cpu.avx512f=off and the like, as package cpu does.
func instructionSets() (sets []instructionSet) {
	if !cpu.X86.HasAVX2 || !cpu.X86.HasFMA {
		return nil
	}
	if cpu.X86.HasAVX512F {
		sets = append(sets, instructionSet{"AVX-512", C.runner(C.run_avx512)})
	}
	return append(sets, instructionSet{"AVX2", C.runner(C.run_avx2)})
}
