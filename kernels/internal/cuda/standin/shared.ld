/* A kernel's only static variables are its __shared__ ones. This gathers them,
   so that machine.cc can tell them by their address. GCC ignores a section
   attribute inside a template, hence a linker script. */
SECTIONS {
	.standin_shared : {
		HIDDEN(__start_standin_shared = .);
		*.watched.o(.bss._ZZ*)
		HIDDEN(__stop_standin_shared = .);
	}
} INSERT AFTER .bss;
