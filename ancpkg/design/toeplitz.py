"""Solve (T + H) x = b in O(n log^2 n), for T[i, j] = t[|i - j|] and H[i, j] = h[i + j].

Interleaving x with its reverse turns the matrix into a block Toeplitz one, with the 2 x 2 blocks

    R[k] = [[t[|k|], h[n - 1 + k]], [h[n - 1 - k], t[|k|]]],

which is positive definite exactly when T + H and T - H both are. Its inverse follows from its
first block column (Gohberg and Heinig), and that column from Schur's algorithm, which splits into
halves that are joined by FFT. Since R[-k] is R[k] with rows and columns swapped, every backward
quantity is the mirror image of a forward one.

Polynomial matrices have the shape (row, column, power).
"""

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from ancpkg.numerics.arrays import ComplexArray, RealArray, compiled

DIRECT_STEPS = 128  # Below this, plain loops beat the FFT.


class ToeplitzHankelInverse:
    """The inverse of T + H, given `toeplitz` (n,) and `hankel` (2 n - 1,).

    Raises
    ------
    numpy.linalg.LinAlgError
        If T + H or T - H is not positive definite, as far as rounding can tell.
    """

    def __init__(self, toeplitz: RealArray, hankel: RealArray) -> None:
        self.size = n = len(toeplitz)
        self.fft_size = next_fast_len(2 * n, real=True)
        blocks = np.array([[toeplitz, hankel[n - 1 :]], [hankel[n - 1 :: -1], toeplitz]])
        steps = _schur(np.concatenate([blocks[..., 1:], blocks[..., :-1]], axis=1))
        forward = steps[:2] + np.roll(steps[2:], 1, axis=-1)
        residual = np.einsum("jip,jkp->ik", blocks, forward)
        whitening = np.linalg.inv(np.linalg.cholesky(residual))
        forward = np.einsum("ijp,kj->ikp", forward, whitening)
        backward = np.zeros_like(forward)
        backward[..., 1:] = forward[::-1, :, :0:-1]
        # The inverse is L(forward) L(forward)' - L(backward) L(backward)', L being convolution.
        factors = rfft(np.concatenate([forward, backward], axis=1), self.fft_size)
        self.analysis = factors.conj()
        self.synthesis = factors[:1] * np.array([1, 1, -1, -1])[:, None]

    def __call__(self, vector: RealArray) -> RealArray:
        spectra = rfft([vector, vector[::-1]], self.fft_size)
        parts = irfft(_multiply(spectra[None], self.analysis), self.fft_size)
        parts[..., self.size :] = 0
        joined = _multiply(self.synthesis, rfft(parts).reshape(4, 1, -1))
        return irfft(joined[0, 0], self.fft_size)[: self.size]


def _schur(generator: RealArray) -> RealArray:
    """The product of m Schur steps on a (2, 4, m) generator: its left half, (4, 2, m + 1)."""
    steps = generator.shape[-1]
    if steps <= DIRECT_STEPS:
        product, definite = _schur_directly(generator.copy())
        if not definite:
            raise np.linalg.LinAlgError("the matrix is not positive definite")
        return product
    half, size = steps // 2, next_fast_len(steps, real=True)
    left = _schur(generator[..., :half])
    first = rfft(np.concatenate([left, left[::-1, ::-1, ::-1]], axis=1), size)
    remainder = irfft(_multiply(rfft(generator, size), first), size)[..., half:steps]
    second = rfft(_schur(remainder), size)
    product = np.zeros((4, 2, steps + 1))
    product[..., :steps] = irfft(_multiply(first, second), size)[..., :steps]
    return product


@compiled
def _schur_directly(generator: RealArray) -> tuple[RealArray, bool]:
    """Each step multiplies by [[I, z mirror(C)], [C, z I]], with C chosen to cancel one block.

    The right two columns are never moved: their factor z is kept as an offset.
    """
    steps = generator.shape[-1]
    product = np.zeros((4, 4, steps + 1))
    product[0, 0, 0] = product[1, 1, 0] = product[2, 2, steps] = product[3, 3, steps] = 1.0
    for step in range(steps):
        a, b = generator[0, 2, 0], generator[0, 3, 0]
        c, d = generator[1, 2, 0], generator[1, 3, 0]
        determinant = a * d - b * c
        if not (a > 0 and determinant > 0):
            return product[:, :2].copy(), False
        e, f = generator[0, 0, step] / determinant, generator[0, 1, step] / determinant
        g, h = generator[1, 0, step] / determinant, generator[1, 1, step] / determinant
        reflection = (b * g - d * e, b * h - d * f, c * e - a * g, c * f - a * h)
        for row in range(2):
            _reflect(generator[row], step, 0, steps - step, reflection)
        for row in range(4):
            _reflect(product[row], 0, steps - step, step + 1, reflection)
    return product[:, :2].copy(), True


@compiled
def _reflect(
    row: RealArray, left: int, right: int, count: int, reflection: tuple[float, float, float, float]
) -> None:
    c00, c01, c10, c11 = reflection
    u0, u1, v0, v1 = row[0, left:], row[1, left:], row[2, right:], row[3, right:]
    for i in range(count):
        x0, x1, y0, y1 = u0[i], u1[i], v0[i], v1[i]
        u0[i], u1[i] = x0 + y0 * c00 + y1 * c10, x1 + y0 * c01 + y1 * c11
        v0[i], v1[i] = y0 + x0 * c11 + x1 * c01, y1 + x0 * c10 + x1 * c00


@compiled
def _multiply(left: ComplexArray, right: ComplexArray) -> ComplexArray:
    """A matrix product for each frequency, which is the last axis."""
    product = np.zeros((left.shape[0], right.shape[1], left.shape[2]), np.complex128)
    for row in range(left.shape[0]):
        for column in range(right.shape[1]):
            for inner in range(left.shape[1]):
                for index in range(left.shape[2]):
                    product[row, column, index] += (
                        left[row, inner, index] * right[inner, column, index]
                    )
    return product
