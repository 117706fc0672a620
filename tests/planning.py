"""Two towns in mid-campaign, for the tests of `plan`."""

import foredose
from foredose.scenarios.present import load_present
from foredose.sim.review.books import real_review
from foredose.sim.world import World
from helpers import dated, day, write_tiny

TOWNS = "region,population,capacity,lat,lon\nA,10000,1500,40,0\nB,30000,2500,42,3\n"


def towns(folder="towns", options=None, **tables):
    """Cases up to the third review of eight. They are rising in A, and falling in B."""
    cases = {"A": [50, 60, 80, 110, 150], "B": [900, 700, 500, 400, 300]}
    defaults = {
        "regions": TOWNS,
        "cases": dated("date,region,cases", cases, -3),
        "supply": dated("date,supplier,doses", {"maker": [2000] * 8}),
    }
    options = {"follow_up_periods": 0} | (options or {})
    return write_tiny(folder, 8, options, **defaults | tables)


def plan(folder, policy="pro-rata", **options):
    return foredose.plan(folder, policy, **{"as_of": day(2), "forecaster": "naive"} | options)


def seen(folder, spent=None, **options):
    review = real_review(load_present(folder, options, day(2)), spent)
    return World(review.truth, review.books).observe()
