"""Sizes past which input is refused at once. All are well above real use."""

FILE_BYTES = 256 * 2**20  # of one file, or of a workbook once unpacked
REGIONS = 10_000
SUBREGIONS = 200_000
SITES = 1_000_000
PERIODS = 520  # from the start on
HISTORY_PERIODS = 2_000  # before the start
GROUPS = 20
