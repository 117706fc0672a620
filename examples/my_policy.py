"""Your own policy: send doses where cases are growing, not where they are highest.

Run this file, or enter it in any comparison: foredose run --policy examples/my_policy.py:Growth
"""

import numpy as np

import foredose


class Growth:
    def decide(self, observation: foredose.Observation) -> foredose.Orders:
        recent = observation.infections[-2:]
        growth = np.clip(recent[-1] / recent[0], 0.5, 2)
        weights = observation.population * growth**2
        return foredose.Orders(doses=foredose.share_by(observation, weights))


if __name__ == "__main__":
    run = foredose.compare(foredose.load("demo"), ["pro-rata", "incidence", Growth(), "oracle"])
    print(run.summary[["policy", "infections", "headroom"]])
