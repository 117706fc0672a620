"""What a backtest records besides its tables."""

from foredose.results.info import Provenance


class BacktestInfo(Provenance):
    """The content of forecast.json."""

    horizon: int  # the most periods ahead that were scored
    largest: list[str]  # the regions with most people, whose forecasts the report draws
    models: dict[str, str]  # the TEAM-MODEL of each "hub-NAME" table, which names its rounds' files
