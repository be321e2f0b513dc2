"""A farm's net energy in its record of wind, replayed with the weather's hourly errors.

Each draw replays blocks of the measured errors over the record. This is our own method.
"""

from typing import NamedTuple

import numpy as np

from windcloud.farm.assessment import envelope, monte_carlo
from windcloud.farm.assessment.losses import Chain
from windcloud.farm.turbine import AIR_DENSITY
from windcloud.farm.wakes.engines import is_known
from windcloud.farm.wakes.model import Farm
from windcloud.statistics import exceedance
from windcloud.statistics.residuals import BLOCK_DAYS, Residuals, calendar_month
from windcloud.wind.shear import mean_ratio
from windcloud.wind.timing import Wind

NUDGE = 0.03  # of the speed, up and down: about the size of the errors that it stands for


class Centre(NamedTuple):
    """This is what the record gives with no random error. Energy is power summed over steps."""

    plain: np.ndarray  # net energy by year, in the wind as it is
    unbiased: float  # net energy with the mean error of speed taken out
    sensitivity: float  # the relative change of that energy, over that of every speed
    mean_speed: float  # at the hub with that error taken out, in m/s


class Replay:
    """Years are those of the calendar that have any wind."""

    def __init__(
        self,
        farm: Farm,
        wake_losses: np.ndarray,
        chain: Chain,
        wind: Wind,
        errors: Residuals,
        *,
        reference: np.ndarray,
        density: np.ndarray,
        step_hours: float,
    ) -> None:
        """Take the farm's wake table, the speed at the errors' height, and the air in kg/m3."""
        known = is_known(wind.speed, wind.direction)
        speed, reference = wind.speed[known], reference[known]
        direction = envelope.with_calms_directed(wind.direction, known)[known]
        rise = mean_ratio(speed, reference)
        self._errors, self._to_hub = errors, np.array([[rise], [1.0]])
        self._block = round(24 * BLOCK_DAYS / step_hours)
        at_errors = np.where(np.isfinite(reference), reference, speed / rise)
        speed_class, mean, spread = errors.at(at_errors, calendar_month(wind.time[known]))
        self._record = monte_carlo.Record(
            speed=speed,
            direction=direction,
            year=np.unique(wind.time[known].astype("M8[Y]"), return_inverse=True)[1],
            speed_class=speed_class,
            mean=np.ascontiguousarray(self._to_hub * mean),
            spread=np.ascontiguousarray(self._to_hub * spread),
            density_factor=np.cbrt(density[known] / AIR_DENSITY),
            kept=(chain.share_kept * chain.running)[known],
            most=(min(chain.export_limit, farm.capacity) * chain.running)[known],
        )
        self._surface = monte_carlo.among_neighbours(
            monte_carlo.surface(farm, wake_losses, chain.restart_speed),
            farm.equivalent_speed(speed, density[known]),
            direction,
            chain.alone[known],
            chain.waked[known],
        )

    def drawn(self, draws: range, *, samples: int, seed: int) -> np.ndarray:
        """Return net energy by (draw, 2, year), with errors of speed and then with both errors.

        Each draw has random numbers of its own, so it is the same in any task.
        """
        errors, chances, totals = self._errors, exceedance.chances(samples, seed), []
        for draw in draws:
            outcome = int(chances.outcome[draw] * len(errors.offsets))
            noise = errors.noise[:, slice(*errors.stretches[outcome])]
            starts = np.random.default_rng([seed, draw]).integers(noise.shape[1], size=self._blocks)
            totals.append(self._totals(self._record, 1.0, errors.offsets[outcome], noise, starts))
        return np.array(totals)

    def centre(self) -> Centre:
        offsets, steady = self._errors.offsets.mean(axis=0), 0 * self._record.spread
        noise, starts = self._errors.noise, np.zeros(self._blocks, np.int64)
        unbiased = self._record._replace(spread=steady)
        slower, middle, faster = (
            self._totals(unbiased, gain, offsets, noise, starts)[0].sum()
            for gain in (1 - NUDGE, 1.0, 1 + NUDGE)
        )
        plain = self._totals(unbiased._replace(mean=steady), 1.0, 0 * offsets, noise, starts)[0]
        error = unbiased.mean[0] + (self._to_hub * offsets)[0, unbiased.speed_class]
        return Centre(
            plain,
            middle,
            sensitivity=(faster - slower) / (2 * NUDGE * middle) if middle else 0.0,
            mean_speed=float(np.maximum(unbiased.speed + error, 0).mean()),
        )

    @property
    def _blocks(self) -> int:
        return len(self._record.speed) // self._block + 1

    def _totals(
        self,
        record: monte_carlo.Record,
        gain: float,
        offsets: np.ndarray,
        noise: np.ndarray,
        starts: np.ndarray,
    ) -> np.ndarray:
        at_hub = self._to_hub * offsets
        return monte_carlo.yearly_totals(
            self._surface, record, gain, at_hub, noise[0], noise[1], starts, self._block
        )
