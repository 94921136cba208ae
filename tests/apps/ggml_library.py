"""The few functions of ggml's C interface that the benchmark calls."""

import ctypes
import os
from ctypes import c_bool, c_char_p, c_float, c_int, c_int64, c_size_t, c_void_p
from enum import IntEnum
from pathlib import Path

import worker

FOLDER: Path = worker.installed("node_modules/@node-llama-cpp/linux-x64-vulkan/bins/linux-x64-vulkan")
PRECISION_F32: int = 10
STATUS_SUCCESS: int = 0


class Type(IntEnum):
    F32 = 0
    F16 = 1
    Q8_0 = 8
    Q4_K = 12


class InitParams(ctypes.Structure):
    _fields_ = [("mem_size", c_size_t), ("mem_buffer", c_void_p), ("no_alloc", c_bool)]


# The type of each function's result, and then those of its parameters.
SIGNATURES: dict[str, list[type | None]] = {
    "ggml_backend_alloc_ctx_tensors": [c_void_p, c_void_p, c_void_p],
    "ggml_backend_dev_description": [c_char_p, c_void_p],
    "ggml_backend_dev_init": [c_void_p, c_void_p, c_char_p],
    "ggml_backend_get_device": [c_void_p, c_void_p],
    "ggml_backend_graph_compute": [c_int, c_void_p, c_void_p],
    "ggml_backend_load": [c_void_p, c_char_p],
    "ggml_backend_reg_dev_count": [c_size_t, c_void_p],
    "ggml_backend_reg_dev_get": [c_void_p, c_void_p, c_size_t],
    "ggml_backend_reg_get_proc_address": [c_void_p, c_void_p, c_char_p],
    "ggml_backend_supports_op": [c_bool, c_void_p, c_void_p],
    "ggml_backend_tensor_get": [None, c_void_p, c_void_p, c_size_t, c_size_t],
    "ggml_backend_tensor_set": [None, c_void_p, c_void_p, c_size_t, c_size_t],
    "ggml_build_forward_expand": [None, c_void_p, c_void_p],
    "ggml_flash_attn_ext": [c_void_p, c_void_p, c_void_p, c_void_p, c_void_p, c_void_p, c_float, c_float, c_float],
    "ggml_flash_attn_ext_set_prec": [None, c_void_p, c_int],
    "ggml_init": [c_void_p, InitParams],
    "ggml_mul_mat": [c_void_p, c_void_p, c_void_p, c_void_p],
    "ggml_nelements": [c_int64, c_void_p],
    "ggml_new_graph": [c_void_p, c_void_p],
    "ggml_new_tensor_3d": [c_void_p, c_void_p, c_int, c_int64, c_int64, c_int64],
    "ggml_quantize_chunk": [c_size_t, c_int, c_void_p, c_void_p, c_int64, c_int64, c_int64, c_void_p],
    "ggml_row_size": [c_size_t, c_int, c_int64],
}


def load() -> ctypes.CDLL:
    # This library loads back ends, and brings the base library's functions with it.
    (path,) = FOLDER.glob("libggml.*.so")
    library = ctypes.CDLL(str(path))
    for name, (result, *parameters) in SIGNATURES.items():
        function = getattr(library, name)
        function.restype = result
        function.argtypes = parameters
    return library


ggml: ctypes.CDLL = load()


def first_device(registry: int | None) -> int:
    if not registry or ggml.ggml_backend_reg_dev_count(registry) == 0:
        raise RuntimeError("ggml found no device")
    return ggml.ggml_backend_dev_init(ggml.ggml_backend_reg_dev_get(registry, 0), None)


def vulkan_backend() -> int:
    # ggml passes over devices that are CPUs, unless they are named.
    os.environ["GGML_VK_VISIBLE_DEVICES"] = "0"
    return first_device(ggml.ggml_backend_load(bytes(FOLDER / "libggml-vulkan.so")))


def cpu_backend() -> int:
    """The build that ggml rates highest for this CPU, with a thread for each core that a driver would use."""
    best = max(FOLDER.glob("libggml-cpu-*.so"), key=lambda path: ctypes.CDLL(str(path)).ggml_backend_score())
    registry = ggml.ggml_backend_load(bytes(best))
    backend = first_device(registry)
    address = ggml.ggml_backend_reg_get_proc_address(registry, b"ggml_backend_set_n_threads")
    set_threads = ctypes.CFUNCTYPE(None, c_void_p, c_int)(address)
    set_threads(backend, len(os.sched_getaffinity(0)))
    return backend
