"""A fitted support vector regression, evaluated as scikit-learn does."""

from functools import cached_property
from typing import Literal

import msgspec
import numpy as np

from wearwatch.core.arrays import Array
from wearwatch.models.checks import require, require_shape


class Svr(msgspec.Struct, frozen=True, kw_only=True, dict=True):
    """Inputs are first mapped by `inputs @ matrix + shift`, which holds any scaler and PCA."""

    matrix: Array
    shift: Array
    kernel: Literal["rbf", "linear", "poly", "sigmoid"] = "rbf"
    gamma: float
    degree: int = 3
    coef0: float = 0.0
    vectors: Array
    weights: Array
    intercept: float

    def __post_init__(self) -> None:
        require(self.gamma >= 0 and 0 <= self.degree <= 20, "`gamma` or `degree` is out of range")
        require_shape((self.shift.size,), shift=self.shift)
        require_shape((self.weights.size,), weights=self.weights)
        require_shape((len(self.matrix), self.shift.size), matrix=self.matrix)
        require_shape((self.weights.size, self.shift.size), vectors=self.vectors)

    @cached_property
    def _squares(self) -> Array:
        return np.asarray(np.square(self.vectors).sum(axis=1))

    def predict(self, inputs: Array) -> Array:
        points = inputs @ self.matrix + self.shift
        similarity = points @ self.vectors.T
        if self.kernel == "rbf":
            distances = self._squares - 2 * similarity + np.square(points).sum(axis=1)[:, None]
            similarity = np.exp(-self.gamma * distances)
        elif self.kernel == "poly":
            similarity = (self.gamma * similarity + self.coef0) ** self.degree
        elif self.kernel == "sigmoid":
            similarity = np.tanh(self.gamma * similarity + self.coef0)
        return similarity @ self.weights + self.intercept
