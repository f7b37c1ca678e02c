"""The few calls of CuPy that the product makes, over its real CUDA source compiled for the host.

It is stricter than a GPU: it checks each argument against the kernel's parameter, fills new memory with
nonsense, and notices a write just outside an array.
"""

import ctypes
import re
import subprocess
from collections import Counter
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np

NONSENSE, MARGIN = 0xC5, 512
"""As a double it is hugely negative, so a search that reads it is lured by it."""


@cache
def compile_for_host(code, compiler, folder):
    kernels = re.findall(r"__global__ void (\w+)", code)
    library = folder / f"kernels{compile_for_host.cache_info().currsize}.so"
    flags = "-std=c++17 -O1 -shared -fPIC -ffp-contract=off -U_FORTIFY_SOURCE -fcf-protection=none -x c++ -"
    subprocess.run(
        [compiler, "-include", Path(__file__).with_name("host_cuda.h"), "-o", library, *flags.split()],
        input=code + "".join(f"\nEXPORT({kernel})" for kernel in kernels),
        text=True,
        check=True,
    )
    return ctypes.CDLL(str(library))


class DeviceArray:
    """The host cannot index it or compute with it."""

    def __init__(self, length, dtype):
        self.dtype = np.dtype(dtype)
        self.memory = np.full(2 * MARGIN + length * self.dtype.itemsize, NONSENSE, np.uint8)
        self.content = self.memory[MARGIN:-MARGIN].view(dtype)
        self.address = self.memory.ctypes.data + MARGIN

    def get(self):
        return self.content.copy()

    def __del__(self):
        assert (self.memory[:MARGIN] == NONSENSE).all() and (self.memory[-MARGIN:] == NONSENSE).all()


class HostCupy:
    """Stands in `sys.modules` for CuPy. `rewrite` may plant a fault in the source."""

    def __init__(self, compiler, folder):
        self._compiler, self._folder = compiler, folder
        self.devices, self.rewrite, self.failing = 1, str, None
        self.bytes_sent, self.launches = 0, Counter()
        self.cuda = SimpleNamespace(runtime=SimpleNamespace(getDeviceCount=lambda: self.devices))

    def empty(self, shape, dtype):
        return DeviceArray(shape, dtype)

    def zeros(self, shape, dtype):
        array = DeviceArray(shape, dtype)
        array.content[:] = 0
        return array

    def asarray(self, a):
        assert a.dtype.kind in "iuf", "CuPy has no records"
        self.bytes_sent += a.nbytes
        array = DeviceArray(len(a), a.dtype)
        array.content[:] = a
        return array

    def RawModule(self, *, code, options):
        library = compile_for_host(self.rewrite(code), self._compiler, self._folder)
        return SimpleNamespace(get_function=lambda name: self._kernel(library, name))

    def _kernel(self, library, name):
        signature, launch = library[f"signature_of_{name}"], library[f"launch_{name}"]
        signature.restype, launch.restype = ctypes.c_char_p, ctypes.c_bool
        kinds = signature().decode().split()

        def kernel(grid, block, args):
            if self.failing == name:
                raise MemoryError("out of memory allocating 1,024 bytes")
            (blocks,), (threads,) = grid, block
            assert blocks > 0 and isinstance(args, tuple)
            self.launches[name] += 1
            values = [_passed(argument, kind) for argument, kind in zip(args, kinds, strict=True)]
            addresses = (ctypes.c_void_p * len(values))(*map(ctypes.addressof, values))
            assert launch(blocks, threads, addresses), "threads part ways at a barrier"

        return kernel


def _passed(argument, kind):
    if kind.startswith("*"):
        # A mirror holds any array as 8-byte words, and `scatter` moves words of any meaning.
        assert "l" in (argument.dtype.char, kind[1]) or argument.dtype.char == kind[1]
        return ctypes.c_void_p(argument.address)
    assert type(argument) is {"l": np.int64, "d": np.float64}[kind]
    return ctypes.c_longlong(argument) if kind == "l" else ctypes.c_double(argument)
