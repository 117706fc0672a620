"""Ten times the regions and sub-regions, on synthetic scenarios. Each size has its own process."""

import resource
import sys

from harness import measured, table, timed, us_folder

POLICIES = ["pro-rata", "myopic", "proactive", "oracle"]
SUBREGIONS = 62  # in each region, as in the US


def one_size(regions):
    """Seconds and MB for the comparison alone; imports and first-use costs come before."""
    import foredose

    def compare(scenario):
        erring = scenario.with_settings({"forecast_error.size": 0.2})
        return foredose.compare(erring, POLICIES, forecaster="noisy-truth")

    compare(foredose.generate(2, 2))
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    _, seconds = timed(compare, foredose.generate(regions, SUBREGIONS))
    print(seconds, (resource.getrusage(resource.RUSAGE_SELF).ru_maxrss - before) / 1024)


def rows():
    results = []
    for regions in 51, 510:
        output, _, memory = measured(__file__, "--regions", regions)
        results.append((*map(float, output.split()), memory))
        yield f"{regions} and {regions * SUBREGIONS:,}", *(f"{value:,.1f}" for value in results[-1])
    yield "Ratio", *(f"{large / small:.1f}" for small, large in zip(*results, strict=True))


if __name__ == "__main__":
    if sys.argv[1:2] == ["--regions"]:
        one_size(int(sys.argv[2]))
    else:
        us_folder()
        table(["Regions and sub-regions", "Seconds", "MB added", "Peak MB"], rows())
