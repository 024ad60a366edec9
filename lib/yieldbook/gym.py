"""A line as a Gymnasium environment. Importing this registers "yieldbook/Line-v0".

It needs the extra `gym`. Each step is the simulator's own, on the simulator's random numbers.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from yieldbook._checked import AtLeastOne, Floats, Positive, require
from yieldbook._errors import InputError
from yieldbook.benchmark import TUNING_SEEDS
from yieldbook.models import Line, Plant, State, draw

try:
    import gymnasium
    from gymnasium.vector.utils import batch_space
except ModuleNotFoundError as error:
    error.add_note('Install it with: pip install "yieldbook[gym]"')
    raise

__all__ = ["LineEnv", "LineVectorEnv", "observe"]


def observe(state: State) -> Floats:
    """Return the observations, so that a trained agent can serve as a policy.

    The last axis has stock, position, position_sd, last_yield, and the open orders, oldest first.
    """
    parts = state.stock, state.position, state.position_sd, state.last_yield, *state.open_orders
    return np.array(parts, dtype=float).T


class LineVectorEnv(gymnasium.vector.VectorEnv):
    """Runs of one line. An action is an order in units, and the reward is minus the period's cost.

    periods: an episode is cut off after so many. It starts with `starting_stock` and no orders.
    largest_order: the top of the action space: by default the capacity, or five usual orders. A
        larger order is still placed.
    """

    def __init__(
        self,
        num_envs: int = 1,
        *,
        line: Line,
        holding_cost: float,
        backorder_cost: float,
        unit_cost: float = 0,
        order_cost: float = 0,
        periods: int = 1_000,
        starting_stock: float = 0,
        largest_order: float | None = None,
    ) -> None:
        self.metadata = {"autoreset_mode": gymnasium.vector.AutoresetMode.NEXT_STEP}
        self._plant = Plant(line, num_envs, starting_stock)
        self.num_envs, self._stock, self._now = num_envs, starting_stock, 0
        self._periods = require("periods", periods, AtLeastOne)
        self._costs = dict(holding_cost=holding_cost, backorder_cost=backorder_cost)
        self._costs |= dict(unit_cost=unit_cost, order_cost=order_cost)
        self._draws: Floats | None = None
        if largest_order is None:
            largest_order = line.capacity or 5 * line.inflation_factor * line.demand.mean
        top, shape = (
            require("largest_order", largest_order, Positive),
            observe(self.state).shape[1:],
        )
        self.single_action_space = gymnasium.spaces.Box(0, top, (1,), np.float64)
        self.single_observation_space = gymnasium.spaces.Box(-1e100, 1e100, shape, np.float64)
        self.action_space = batch_space(self.single_action_space, num_envs)
        self.observation_space = batch_space(self.single_observation_space, num_envs)

    @property
    def state(self) -> State:
        """What a policy of this library takes."""
        return self._plant.state

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Floats, dict]:
        """Start again. A seed gives the demands and yields that it gives `draw` and `trace`."""
        super().reset(seed=seed)
        seed = int(self.np_random.integers(TUNING_SEEDS.stop)) if seed is None else seed
        line, self._now = self._plant.line, 0
        self._plant = Plant(line, self.num_envs, self._stock)
        self._draws = draw(line, self._periods, runs=self.num_envs, seed=seed)
        return observe(self.state), {}

    def step(self, actions: ArrayLike) -> tuple[Floats, Floats, Any, Any, dict]:
        if self._draws is None:
            raise gymnasium.error.ResetNeeded("Call reset before step.")
        if np.size(actions) != self.num_envs:
            raise InputError(f"Give {self.num_envs} orders, one a run, not {np.size(actions)}.")
        no = np.zeros(self.num_envs, dtype=bool)
        if self._now == self._periods:
            return self.reset()[0], np.zeros(self.num_envs), no, no.copy(), {}
        period = self._plant.step(np.ravel(actions), self._draws[..., self._now])
        self._now += 1
        over = np.full(self.num_envs, self._now == self._periods)
        return observe(self.state), -period.costs(**self._costs), no, over, {}


class LineEnv(gymnasium.Env):
    """One run. It takes the keywords of `LineVectorEnv`.

    >>> from yieldbook.models import Fixed
    >>> line = Line(demand=Fixed(2), yield_model=Fixed(0.5), lead_time=0)
    >>> env = gymnasium.make("yieldbook/Line-v0", line=line, holding_cost=1, backorder_cost=9)
    >>> observation, _ = env.reset(seed=1)
    >>> env.step([10])[1]  # Of 10 units 5 are good, and 3 are left over.
    -3.0
    """

    def __init__(self, render_mode: None = None, **options: Any) -> None:
        self._runs = LineVectorEnv(1, **options)
        self.action_space = self._runs.single_action_space
        self.observation_space = self._runs.single_observation_space

    @property
    def state(self) -> State:
        """What a policy of this library takes. Its answer is an action."""
        return self._runs.state

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Floats, dict]:
        super().reset(seed=seed)
        seed = int(self.np_random.integers(TUNING_SEEDS.stop)) if seed is None else seed
        return self._runs.reset(seed=seed)[0][0], {}

    def step(self, action: ArrayLike) -> tuple[Floats, float, bool, bool, dict]:
        if self._runs._now == self._runs._periods:
            raise gymnasium.error.ResetNeeded("The episode is over. Call reset.")
        observations, rewards, _, over, _ = self._runs.step(action)
        return observations[0], float(rewards[0]), False, bool(over[0]), {}


gymnasium.register(
    "yieldbook/Line-v0", "yieldbook.gym:LineEnv", vector_entry_point="yieldbook.gym:LineVectorEnv"
)
