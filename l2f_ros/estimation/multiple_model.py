"""The interacting multiple model filter of Blom and Bar-Shalom (1988)."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from l2f_ros.core.signals import Array


class MultipleModelFilter:
    """A Kalman filter and a probability for each hypothesis. The last state is what is measured."""

    def __init__(self, probabilities: Array, state: Array, covariances: Array) -> None:
        self.probabilities, self._covariances = probabilities, covariances
        self.states = np.tile(state, (len(probabilities), 1))
        self._staying = np.eye(len(probabilities))

    def predict(self, switches: Array, change: Array, inputs: Array) -> None:
        """Let hypotheses switch, by the rates of `switching` times the step. Then each one's state
        becomes change @ state + inputs @ (unit white noise)."""
        flows = self.probabilities[:, None] * (self._staying + switches) + 1e-300
        self.probabilities = flows.sum(axis=0)
        states, covariances = self._merge(flows / self.probabilities)
        self.states = (change @ states[:, :, None])[:, :, 0]
        # A stack of products is several times quicker where each matrix lies in order.
        self._covariances = change @ covariances @ change.transpose(0, 2, 1).copy()
        self._covariances += inputs @ inputs.transpose(0, 2, 1).copy()

    def correct(self, reading: float, noise: float) -> None:
        """Take a reading whose error has the variance `noise`."""
        spread = self._covariances[:, -1]
        innovations, variances = reading - self.states[:, -1], spread[:, -1] + noise
        gains = spread / variances[:, None]
        self.states += gains * innovations[:, None]
        self._covariances -= gains[:, :, None] * spread[:, None]
        scores = np.log(self.probabilities) - (innovations**2 / variances + np.log(variances)) / 2
        weights = np.exp(scores - scores.max())
        self.probabilities = weights / weights.sum()

    def belief(self, chosen: NDArray[np.bool_]) -> tuple[Array, Array]:
        """The state's mean and covariance, given that one of the chosen hypotheses holds."""
        weights = self.probabilities * chosen
        states, covariances = self._merge(weights[:, None] / weights.sum())
        return states[0], covariances[0]

    def _merge(self, weights: Array) -> tuple[Array, Array]:
        """The mean and covariance of each mixture that a column of `weights` makes."""
        states, means = self.states, weights.T @ self.states
        squares = self._covariances + states[:, :, None] * states[:, None]
        mixed = (weights.T @ squares.reshape(len(states), -1)).reshape(-1, *squares.shape[1:])
        return means, mixed - means[:, :, None] * means[:, None]


def switching(first: Array, second: Array) -> Array:
    """The generator of two independent Markov chains, from each one's rates from row to column."""
    rates = np.kron(first, np.eye(len(second))) + np.kron(np.eye(len(first)), second)
    return np.asarray(rates - np.diag(rates.sum(axis=1)))
