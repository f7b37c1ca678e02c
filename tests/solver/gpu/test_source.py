import ctypes
import re
from importlib import metadata

import pytest

from solver.gpu.source import OPTIONS, cuda_source
from tests.conftest import unavailable


@pytest.fixture(scope="module")
def nvrtc():
    """NVIDIA's run-time compiler, which CuPy uses. It needs no device."""
    try:
        files = {file.name: file.locate() for file in metadata.files("nvidia-cuda-nvrtc-cu12")}
    except metadata.PackageNotFoundError:
        unavailable("NVRTC")
    ctypes.CDLL(next(str(path) for name, path in files.items() if name.startswith("libnvrtc-builtins.so")))
    return ctypes.CDLL(str(files["libnvrtc.so.12"]))


def compiled(nvrtc, architecture, *products):
    program, size = ctypes.c_void_p(), ctypes.c_size_t()
    assert not nvrtc.nvrtcCreateProgram(
        ctypes.byref(program), cuda_source().encode(), b"all.cu", 0, None, None
    )
    options = [option.encode() for option in (*OPTIONS, f"--gpu-architecture={architecture}")]
    nvrtc.nvrtcCompileProgram(program, len(options), (ctypes.c_char_p * len(options))(*options))
    for product in products:
        nvrtc[f"nvrtcGet{product}Size"](program, ctypes.byref(size))
        content = ctypes.create_string_buffer(size.value)
        nvrtc[f"nvrtcGet{product}"](program, content)
        yield content.value
    nvrtc.nvrtcDestroyProgram(ctypes.byref(program))


def test_every_kernel_compiles_to_ptx_and_machine_code_without_a_warning(nvrtc):
    log, ptx, machine_code = compiled(nvrtc, "sm_80", "ProgramLog", "PTX", "CUBIN")
    assert log.decode() == ""
    kernels = re.findall(r"__global__ void (\w+)", cuda_source())
    assert "price_flights" in kernels
    assert re.findall(r"\.entry (\w+)", ptx.decode()) == kernels
    assert machine_code.startswith(b"\x7fELF")
