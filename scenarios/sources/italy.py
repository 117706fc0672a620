"""Italy's COVID-19 campaign: four public files as they are, and italy.toml, which maps them."""

import tomllib
from pathlib import Path

import tomli_w

from foredose.scenarios.sources import vaccines
from foredose.scenarios.sources.download import Progress
from foredose.scenarios.sources.pinned import PinnedFile, campaign_files

FILES = (
    PinnedFile(
        "pcm-dpc/COVID-19",
        "e1bd6f3bedd65ab5f96ed5e16eb3784ddeb9677c",
        "dati-regioni/dpc-covid19-ita-regioni.csv",
        "b61c522ad814700dcda601b28e229d08dd412c7fa83546c68e83633b01ff452c",
    ),
    PinnedFile(
        "pcm-dpc/COVID-19",
        "5035c385242bc0f409c0fb4742fbff219fd2acbd",
        "dati-statistici-riferimento/popolazione-istat-regione-range.csv",
        "06ca897a066a91aa78aab277f3313b50dc6dd5b21aa86253b4175d3ee9315076",
    ),
    PinnedFile(
        "italia/covid19-opendata-vaccini",
        "bf139ab3039a7bf9425c898a645e7edf445c70c5",
        "dati/consegne-vaccini-latest.csv",
        "fbedd7579d10c87d648e9b347e61bbf205ec720c1b4a91ba04daa1b31ff9a33b",
    ),
    PinnedFile(
        "italia/covid19-opendata-vaccini",
        "bf139ab3039a7bf9425c898a645e7edf445c70c5",
        "dati/somministrazioni-vaccini-summary-latest.csv",
        "7f4324b881c1f0f4e2e0681be64ea7c6f9db3de1725a83ed9e2e255350922e06",
    ),
)
# By their names in the file of deliveries.
PRODUCTS = {
    "Pfizer/BioNTech": vaccines.PFIZER,
    "Moderna": vaccines.MODERNA,
    "Vaxzevria (AstraZeneca)": vaccines.ASTRAZENECA,
    "Janssen": vaccines.JANSSEN,
}
CAPACITY = 16  # with products: first and second doses a period, for each 100 people
PRODUCT_NOTES = [
    f"Stand-in: a region can give {CAPACITY} doses, first or second, for each 100 people in a "
    "period, a little above the most that any did",
    "Stand-in: the doses given are not split by product, so first doses follow the courses "
    "delivered so far, and second doses go to those who have waited longest",
    "Assumption: everyone comes back for a second dose, and the single doses given after an "
    "infection are left out",
    *vaccines.NOTES,
]


def italy_files(
    folder: Path | None = None, progress: Progress | None = None, products: bool = False
) -> dict[str, bytes]:
    """The content of the scenario's folder, by file name. Raises InputError.

    The public files are taken from `folder`, or with None downloaded into the cache. With
    `products`, the scenario has the four vaccines, and counts second doses.
    """
    files = campaign_files("italy", FILES, folder, progress)
    if products:
        files["scenario.toml"] = _with_products(files["scenario.toml"].decode()).encode()
    return files


def _with_products(toml: str) -> str:
    """The text of italy.toml, changed to count every dose by product."""
    settings = tomllib.loads(toml)
    tables = settings["tables"]
    del tables["supply"]["doses_per_course"]
    tables["vaccinations"]["columns"]["second_doses"] = "d2"
    tables["regions"]["constants"]["capacity"] = CAPACITY
    # The notes that speak of doses are about whole courses, and no longer hold.
    *kept, credit = (note for note in settings["notes"] if " doses" not in note)
    settings["notes"] = [*kept, *PRODUCT_NOTES, credit]
    settings["name"] += ", by product"
    return tomli_w.dumps(settings | {"products": PRODUCTS})
