"""A policy of three weights, found by searching in the Gymnasium environment.

Run this file to repeat the search, which sees only synthetic epidemics. Or enter the policy in any
comparison: foredose run --policy examples/learned_policy.py:Learned
"""

import numpy as np
from scipy.optimize import minimize

import foredose
from foredose.gym import AllocationEnv, features, orders

SIGNALS = ["relative_incidence", "growth", "earlier_growth"]
WEIGHTS = [-0.5, -2.0, -5.5]  # of the signals, as `search` finds them
CAUTION = 1e-4  # the cost of a large weight, since real waves are less regular than these


def act(seen, weights):
    """Pro-rata, tilted by the signals. One rule serves every region, so there may be any number."""
    tilt = sum(weight * seen[name] for name, weight in zip(SIGNALS, weights, strict=True))
    shares = seen["population"] * np.exp(tilt)
    return shares / shares.sum()


class Learned:
    def __init__(self, weights=WEIGHTS):
        self.weights = weights

    def decide(self, observation: foredose.Observation) -> foredose.Orders:
        return orders(observation, act(features(observation), self.weights))


def campaign(seed):
    """A synthetic epidemic with shocks and noisy reports, and 12 weeks of follow-up."""
    scenario = foredose.generate(regions=12, subregions=0, periods=16, seed=seed)
    noise = {"surprises.beta_noise": 0.1, "surprises.report_noise": 0.1}
    return scenario.with_settings({"periods": 10, "follow_up_periods": 6, **noise})


def harm(env, weights, seed):
    """The infections per 1,000 people in one episode."""
    seen, _ = env.reset(seed=seed)
    total, terminated = 0.0, False
    while not terminated:
        seen, reward, terminated, _, _ = env.step(act(seen, weights))
        total -= reward
    return total


def judge(seeds):
    """A function from weights to the mean share of pro-rata's infections that they avert."""
    envs = {seed: AllocationEnv(campaign(seed)) for seed in seeds}

    def harms(weights):  # all weights meet the same luck
        return np.array([harm(env, weights, seed) for seed, env in envs.items()])

    pro_rata = harms(np.zeros(len(SIGNALS)))
    return lambda weights: float(np.mean(1 - harms(weights) / pro_rata))


def search(seeds=range(8), trials=40):
    """The best weights that Nelder-Mead finds, setting out from pro-rata."""
    gain = judge(seeds)
    simplex = np.vstack([np.zeros(len(SIGNALS)), 4 * np.eye(len(SIGNALS))])
    found = minimize(
        lambda weights: CAUTION * weights @ weights - gain(weights),
        simplex[0],
        method="Nelder-Mead",
        options={"initial_simplex": simplex, "maxfev": trials},
    )
    return found.x.round(1).tolist()


if __name__ == "__main__":
    weights = search()
    print(f"WEIGHTS = {weights}")
    gain = judge(range(100, 120))(weights)
    print(f"On 20 other synthetic epidemics: {gain:.1%} fewer infections than pro-rata.")
