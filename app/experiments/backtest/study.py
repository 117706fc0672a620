"""The result of a backtest."""

import pandas as pd

from foredose.experiments.backtest.info import BacktestInfo
from foredose.experiments.shared.study import Study
from foredose.policy.forecasters.published.export import round_files


class Backtest(Study[BacktestInfo]):
    """A study that also saves its forecasts as a hub keeps them, in one file for each round."""

    def files(self) -> dict[str, pd.DataFrame | str]:
        """The tables, the report and the rounds that `save` writes, by path within the folder."""
        files = super().files()
        for table, model_id in self.info["models"].items():
            files |= round_files(model_id, self.tables[table])
        return files
