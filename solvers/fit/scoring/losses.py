"""How far a prediction is from the data. Each loss is the sum of its squared residuals."""

import math

import numpy as np

from solvers.arrays import Floats

LEVEL = 0.95
RESOLUTION = 1e-5  # of the data's size: a misfit below this may be the solver's own error
LEAST_MEAN = 1e-3


class Squares:
    """Independent normal errors of one unknown variance."""

    label = "sum of squares"

    def __init__(self, data: Floats, free_count: int) -> None:
        self.data = data
        self.degrees = len(data) - free_count
        self.size = float(np.linalg.norm(data)) or 1.0

    def residuals(self, prediction: Floats) -> Floats:
        return self.data - prediction

    def dispersion(self, prediction: Floats) -> float:
        """The factor by which the data scatter more than the loss assumes. Here the variance is fitted, so 1."""
        return 1

    def cutoff(self, best: float, dispersion: float) -> float:
        """The loss at the ends of an interval."""
        return best + _f_quantile(self.degrees) * self._resolved(best) / self.degrees

    def aic(self, loss: float, free_count: int, dispersion: float) -> float:
        count = len(self.data)
        return count * (math.log(2 * math.pi * self._resolved(loss) / count) + 1) + 2 * (free_count + 1)

    def _resolved(self, loss: float) -> float:
        return max(loss, (RESOLUTION * self.size) ** 2)


class Poisson:
    """Independent counts; quasi-Poisson where they scatter significantly more than Poisson counts do."""

    label = "deviance"

    def __init__(self, data: Floats, free_count: int) -> None:
        self.data = data
        self.free_count = free_count
        self.degrees = len(data) - free_count
        self.size = math.sqrt(len(data))

    def residuals(self, prediction: Floats) -> Floats:
        mean, counts = _positive(prediction), self.data
        deviance = 2 * (mean - counts + counts * np.log(np.maximum(counts, 1) / mean))
        return np.sign(counts - mean) * np.sqrt(np.maximum(deviance, 0))

    def dispersion(self, prediction: Floats) -> float:
        from scipy.special import chdtri

        mean = _positive(prediction)
        # Pearson's statistic with means below 1 weighed less, or one stray case would decide it.
        statistic = float(np.sum((self.data - mean) ** 2 / np.maximum(mean, 1)))
        degrees = max(float(np.minimum(mean, 1).sum()) - self.free_count, 1)
        return statistic / degrees if statistic > chdtri(degrees, 1 - LEVEL) else 1

    def cutoff(self, best: float, dispersion: float) -> float:
        from scipy.special import chdtri

        return best + (dispersion * _f_quantile(self.degrees) if dispersion > 1 else float(chdtri(1, 1 - LEVEL)))

    def aic(self, loss: float, free_count: int, dispersion: float) -> float:
        from scipy.special import gammaln, xlogy

        saturated = float(np.sum(xlogy(self.data, self.data) - self.data - gammaln(self.data + 1)))
        return (loss - 2 * saturated) / dispersion + 2 * (free_count + (dispersion > 1))


LOSSES: dict[str, type[Squares | Poisson]] = {"squares": Squares, "poisson": Poisson}


def _f_quantile(degrees: int) -> float:
    from scipy.special import fdtri

    return float(fdtri(1, degrees, LEVEL))


def _positive(prediction: Floats) -> Floats:
    """The prediction, bent to stay above 0 while keeping a slope that leads back from below it."""
    larger = (np.abs(prediction) + np.hypot(prediction, 2 * LEAST_MEAN)) / 2
    return np.where(prediction >= 0, larger, LEAST_MEAN**2 / larger)
