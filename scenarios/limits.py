"""Sizes past which input is refused at once. All are well above real use."""

FILE_BYTES = 256 * 2**20
REGIONS = 10_000
SUBREGIONS = 200_000
SITES = 1_000_000
PERIODS = 520
HISTORY_PERIODS = 2_000
