"""Names for array types, and the decorator for compiled loops over them."""

from collections.abc import Callable
from typing import TypeVar, cast

import numpy as np
from numpy.typing import NDArray

RealArray = NDArray[np.float64]
ComplexArray = NDArray[np.complex128]
IndexArray = NDArray[np.intp]

_Function = TypeVar("_Function", bound=Callable[..., object])


def compiled(function: _Function) -> _Function:
    """Compile a function with Numba at its first call, and keep the machine code on disk.

    Sums may be reordered, which lets loops use vector instructions; infinities and NaN keep their
    meaning.
    """
    from ancpkg.numerics.kernels import (
        cached_kernel,  # Numba is slow to import; most jobs do without it.
    )

    kernel = cached_kernel(function, error_model="numpy", fastmath={"reassoc", "contract"})
    return cast(_Function, kernel)
