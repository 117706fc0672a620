"""Passes numpy's and SciPy's arrays to CasADi, whose own conversions can outlast its sums."""

from typing import NamedTuple

import casadi as ca
import numpy as np
from scipy import sparse

from foredose.scenarios.arrays import Array


class Pattern(NamedTuple):
    """Where a sparse matrix has entries, in a form that can key a cache."""

    rows: int  # how many
    columns: int  # how many
    column_starts: bytes  # `indptr` of the compressed-column form, as 64-bit integers
    row_numbers: bytes  # its `indices`, likewise

    @classmethod
    def of(cls, matrix: sparse.csc_array) -> "Pattern":
        """The pattern of a matrix whose indices are sorted."""
        starts, rows = (part.astype(np.int64).tobytes() for part in (matrix.indptr, matrix.indices))
        return cls(matrix.shape[0], matrix.shape[1], starts, rows)

    def sparsity(self) -> ca.Sparsity:
        """The same in CasADi's form."""
        starts, rows = (
            np.frombuffer(part, np.int64).tolist()
            for part in (self.column_starts, self.row_numbers)
        )
        return ca.Sparsity(self.rows, self.columns, starts, rows)


class OnArrays:
    """A CasADi function that takes and returns flat arrays, each matrix's entries column by column.

    `fixed` are its last inputs, which are the same in every call.
    """

    def __init__(self, function: ca.Function, *fixed: Array) -> None:
        self._buffer, self._evaluate = function.buffer()
        sizes = [function.nnz_in(at) for at in range(function.n_in() - len(fixed))]
        self._varying = [np.zeros(size) for size in sizes]
        self._fixed = [np.ascontiguousarray(values, dtype=float) for values in fixed]
        self._results = [np.zeros(function.nnz_out(at)) for at in range(function.n_out())]
        for at, values in enumerate(self._varying + self._fixed):
            self._buffer.set_arg(at, values.data)
        for at, values in enumerate(self._results):
            self._buffer.set_res(at, values.data)

    def __call__(self, *inputs: Array | float) -> list[Array]:
        """The function's results, given the inputs that are not fixed."""
        for place, values in zip(self._varying, inputs, strict=True):
            place[:] = values
        self._evaluate()
        return [result.copy() for result in self._results]
