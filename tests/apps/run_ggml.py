"""Times the operations that take most of a language model's time in ggml."""

import math
from abc import abstractmethod
from collections.abc import Callable
from functools import partial

import numpy

import worker
from ggml_library import PRECISION_F32, STATUS_SUCCESS, InitParams, Type, cpu_backend, ggml, vulkan_backend

# Room for the descriptions of the tensors and the graph. Their data lives in the back end.
CONTEXT_BYTES: int = 1 << 20

Backend = Callable[[], int]


class Graph(worker.Workload):
    """A step computes every tensor that `build` returns."""

    def __init__(self, open_backend: Backend) -> None:
        self.open_backend = open_backend
        self.random = numpy.random.default_rng(1)
        self.context = ggml.ggml_init(InitParams(CONTEXT_BYTES, None, True))
        self.inputs: dict[int, numpy.ndarray] = {}
        self.outputs = self.build()
        self.graph = ggml.ggml_new_graph(self.context)
        for output in self.outputs:
            ggml.ggml_build_forward_expand(self.graph, output)

    @abstractmethod
    def build(self) -> list[int]:
        """Makes the inputs and the operations on them."""

    def random_input(self, kind: Type, width: int, height: int, depth: int = 1) -> int:
        data = numpy.empty((height * depth, ggml.ggml_row_size(kind, width)), numpy.uint8)
        # A row at a time, so that the floats do not count towards the peak memory.
        for row in data:
            values = self.random.random(width, numpy.float32) * 2 - 1
            ggml.ggml_quantize_chunk(kind, values.ctypes.data, row.ctypes.data, 0, 1, width, None)
        tensor = ggml.ggml_new_tensor_3d(self.context, kind, width, height, depth)
        self.inputs[tensor] = data
        return tensor

    def open(self) -> str:
        self.backend = self.open_backend()
        for output in self.outputs:
            if not ggml.ggml_backend_supports_op(self.backend, output):
                raise RuntimeError("ggml does not support the operation on this device")
        if not ggml.ggml_backend_alloc_ctx_tensors(self.context, self.backend):
            raise MemoryError("ggml cannot allocate the tensors")
        for tensor, data in self.inputs.items():
            ggml.ggml_backend_tensor_set(tensor, data.ctypes.data, 0, data.nbytes)
        self.inputs.clear()
        return ggml.ggml_backend_dev_description(ggml.ggml_backend_get_device(self.backend)).decode()

    def step(self) -> None:
        status = ggml.ggml_backend_graph_compute(self.backend, self.graph)
        if status != STATUS_SUCCESS:
            raise RuntimeError(f"ggml failed with status {status}")

    def result(self) -> numpy.ndarray:
        parts = []
        for output in self.outputs:
            part = numpy.empty(ggml.ggml_nelements(output), numpy.float32)
            ggml.ggml_backend_tensor_get(output, part.ctypes.data, 0, part.nbytes)
            parts.append(part)
        return numpy.concatenate(parts)


class Products(Graph):
    """Multiplies a square matrix of weights by each of `count` matrices of activations."""

    def __init__(self, open_backend: Backend, kind: Type, size: int, columns: int, count: int) -> None:
        self.kind = kind
        self.size = size
        self.columns = columns
        self.count = count
        super().__init__(open_backend)

    def build(self) -> list[int]:
        weights = self.random_input(self.kind, self.size, self.size)
        products = []
        for _ in range(self.count):
            activations = self.random_input(Type.F32, self.size, self.columns)
            products.append(ggml.ggml_mul_mat(self.context, weights, activations))
        return products


class FlashAttention(Graph):
    """The last tokens of a prompt attend to those before them, with several heads to each head of the cache."""

    HEAD_SIZE: int = 128
    HEADS: int = 8
    CACHE_HEADS: int = 2
    TOKENS: int = 64
    CACHED_TOKENS: int = 512

    def causal_mask(self) -> int:
        first_hidden = self.CACHED_TOKENS - self.TOKENS + 1
        hidden = numpy.full((self.TOKENS, self.CACHED_TOKENS), -numpy.inf, numpy.float16)
        mask = ggml.ggml_new_tensor_3d(self.context, Type.F16, self.CACHED_TOKENS, self.TOKENS, 1)
        self.inputs[mask] = numpy.triu(hidden, first_hidden)
        return mask

    def build(self) -> list[int]:
        queries = self.random_input(Type.F32, self.HEAD_SIZE, self.TOKENS, self.HEADS)
        keys = self.random_input(Type.F16, self.HEAD_SIZE, self.CACHED_TOKENS, self.CACHE_HEADS)
        values = self.random_input(Type.F16, self.HEAD_SIZE, self.CACHED_TOKENS, self.CACHE_HEADS)
        scale = 1 / math.sqrt(self.HEAD_SIZE)
        attention = ggml.ggml_flash_attn_ext(self.context, queries, keys, values, self.causal_mask(), scale, 0, 0)
        # llama.cpp asks for the same.
        ggml.ggml_flash_attn_ext_set_prec(attention, PRECISION_F32)
        return [attention]


def cases(backend: Backend) -> worker.Cases:
    table: dict[str, Callable[[], worker.Workload]] = {}
    for kind in [Type.F16, Type.Q8_0, Type.Q4_K]:
        suffix = kind.name.lower()
        table[f"matmul_{suffix}"] = partial(Products, backend, kind, size=1024, columns=256, count=1)
        table[f"matvec_{suffix}"] = partial(Products, backend, kind, size=4096, columns=1, count=4)
    table["flash_attention"] = partial(FlashAttention, backend)
    return table


if __name__ == "__main__":
    worker.main(cases(vulkan_backend), native_cases=cases(cpu_backend))
