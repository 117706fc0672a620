"""Your own forecaster: each region's beta drifts back to its recent average.

Run this file, or use it anywhere: foredose forecast --forecaster examples/my_forecaster.py:Drift
"""

import numpy as np

import foredose


class Drift:
    def forecast(self, history: foredose.History, horizon: int) -> foredose.Forecast:
        logs = np.log(history.betas[-12:])
        kept = 0.6 ** np.arange(1, horizon + 1)[:, None]
        central = logs.mean(axis=0) + kept * (logs[-1] - logs.mean(axis=0))
        noise = np.random.default_rng(0).normal(size=(100, *central.shape))
        paths = central + noise * logs.std(axis=0) * np.sqrt(1 - kept**2)
        return foredose.Forecast(np.exp(central), np.exp(paths))


if __name__ == "__main__":
    print(foredose.backtest("demo", [Drift(), "pooled"]))
