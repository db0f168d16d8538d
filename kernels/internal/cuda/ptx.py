"""Compiles kernels.cu with NVIDIA's NVRTC, and prints the PTX.

Usage: ptx.py NVRTC_LIBRARY_FOLDER ARCHITECTURE, such as compute_75
"""

import ctypes
import sys
from pathlib import Path


def fetch(nvrtc: ctypes.CDLL, program: ctypes.c_void_p, what: str) -> str:
    size = ctypes.c_size_t()
    getattr(nvrtc, f"nvrtcGet{what}Size")(program, ctypes.byref(size))
    text = ctypes.create_string_buffer(size.value)
    getattr(nvrtc, f"nvrtcGet{what}")(program, text)
    return text.value.decode()


def main(folder: Path, architecture: str) -> None:
    # NVRTC opens its built-ins by name, and finds them only if they are loaded already.
    ctypes.CDLL(str(next(folder.glob("libnvrtc-builtins.so.*"))))
    nvrtc = ctypes.CDLL(str(folder / "libnvrtc.so.12"))
    source = Path(__file__).with_name("kernels.cu").read_bytes()
    program = ctypes.c_void_p()
    if nvrtc.nvrtcCreateProgram(ctypes.byref(program), source, b"kernels.cu", 0, None, None):
        sys.exit("NVRTC could not start")
    options = (ctypes.c_char_p * 1)(f"--gpu-architecture={architecture}".encode())
    failed = nvrtc.nvrtcCompileProgram(program, len(options), options)
    log = fetch(nvrtc, program, "ProgramLog")
    if failed or log:  # warnings too
        sys.exit(f"NVRTC did not accept kernels.cu for {architecture}:\n{log}")
    sys.stdout.write(fetch(nvrtc, program, "PTX"))


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2])
