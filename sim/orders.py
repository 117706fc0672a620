"""What a policy answers at a review."""

from dataclasses import dataclass

from foredose.scenarios.arrays import Array

ONE_DOSE = 1.0  # an order of less in all is no order, and a limit missed by less is kept


@dataclass(frozen=True, eq=False)
class Orders:
    """A period's decisions. The world cuts what exceeds the supply or budget, and records the cut.

    Args:
        doses: The doses to buy for each region.
        sites: The doses to send to each site, taken first from its region's `doses` and then from
            the region hub's stock. What is not sent stays at the hub, for its mass center. By
            default, a center gets what it can give sooner than the sites, and the rest, with any
            idle hub stock, is shared among the sub-regions by population as far as they can use it.
        open_centers: For each region, whether to open its mass center now. By default, centers open
            by the paper's thresholds, as they do for `pro-rata`.
        notes: Messages about anything that went wrong in planning. The run counts each as a failed
            solve.
        suppliers: The most doses to take from each supplier. Within these limits, or with none, the
            cheapest supplier is drawn on first.
        groups: By region and group, its share of the doses that are given during this period,
            whenever they were ordered. One row serves for all regions. What the shares leave over,
            or a group has no one waiting for, follows `planning.priority`.
        products: With products, `doses` are first doses, and this is their mix by region and
            product, on any scale. By default, every region gets the mix that is bought.
        second_doses: By region and product, the second doses to buy besides. They go to the outlets
            by capacity. By default, `planning.second_doses` decides.
    """

    doses: Array
    sites: Array | None = None
    open_centers: Array | None = None
    notes: tuple[str, ...] = ()
    suppliers: Array | None = None
    groups: Array | None = None
    products: Array | None = None
    second_doses: Array | None = None
