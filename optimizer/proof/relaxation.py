"""A linear program whose lower bounds do not rest on its solver's tolerances."""

import highspy
import numpy as np

from foredose.optimizer.proof.envelopes import Rows
from foredose.scenarios.arrays import Array

ROUNDING = 1e-12  # of a sum's terms: how far it is loosened
_OPTIONS = {
    "output_flag": False,
    "presolve": "off",
    "threads": 1,
    "simplex_scale_strategy": 0,
    "simplex_dual_edge_weight_strategy": 1,
}
_BY_ROWS, _MINIMIZE = 2, 1
_PRIMAL, _DUAL = 4, 1  # HiGHS's simplex strategies


class Relaxation:
    """Solves a series of programs of one shape, each from where the last one ended.

    Attributes:
        point: By variable, its value in the last solution. It is only approximate.
        prices: By row, how much the cost would rise if it asked for one unit more. Likewise.
    """

    def __init__(self) -> None:
        self._highs, self.point, self.prices = highspy.Highs(), np.zeros(0), np.zeros(0)
        for name, value in _OPTIONS.items():
            self._highs.setOptionValue(name, value)

    def load(self, rows: Rows, box: Array) -> None:
        """Take these rows and this box, scaled so that every variable runs from 0 to 1.

        It must be called before `least`.
        """
        self._origin, self._width = box[0], box[1] - box[0]
        coefficient = rows.coefficient * self._width[rows.variable]
        shift = rows.sums(rows.coefficient * self._origin[rows.variable])
        slack = ROUNDING * rows.sums(abs(rows.coefficient) * abs(box).max(axis=0)[rows.variable])
        size = rows.sums(abs(coefficient)) + 1e4 * slack + 1e-300
        least, most = (rows.least - shift - slack) / size, (rows.most - shift + slack) / size
        # No row's terms can add up to more than 1, so this makes every side finite.
        least, most = least.clip(-2, 2), most.clip(-2, 2)
        self._rows = Rows(rows.row, rows.variable, coefficient / size[rows.row], least, most)

        self._size = size
        variables, basis = len(self._width), self._highs.getBasis()
        starts = np.searchsorted(rows.row, np.arange(len(size) + 1)).astype(np.int32)
        zeros = np.zeros(variables)
        self._highs.passModel(
            *(variables, len(size), len(rows.row), _BY_ROWS, _MINIMIZE, 0.0),
            *(zeros, zeros, zeros + 1, least, np.where(most < 2, most, np.inf)),
            *(starts, rows.variable.astype(np.int32), self._rows.coefficient),
            zeros.astype(np.int32),  # no variable is an integer
        )
        if basis.valid:
            self._highs.setBasis(basis)
        self._highs.setOptionValue("simplex_strategy", _DUAL)

    def least(self, costs: Array) -> float:
        """A proven lower bound on `costs @ variables`; inf if it is proven that nothing fits."""
        scaled, highs = costs * self._width, self._highs
        size = abs(scaled).max() + 1e-300
        highs.changeColsCost(len(costs), np.arange(len(costs), dtype=np.int32), scaled / size)
        highs.run()
        highs.setOptionValue("simplex_strategy", _PRIMAL)  # only the costs change until `load`
        if highs.getModelStatus() == highspy.HighsModelStatus.kInfeasible:
            ray = np.asarray(highs.getDualRay()[2])
            if max(self._by_prices(0 * scaled, sign * ray) for sign in (1, -1)) > 0:
                return np.inf
        solution = highs.getSolution()
        self.point = self._origin + self._width * np.clip(solution.col_value, 0, 1)
        duals = np.asarray(solution.row_dual)
        bound, self.prices = self._by_prices(scaled / size, duals), duals * size / self._size
        offset = costs * self._origin
        return float(offset.sum() - ROUNDING * abs(offset).sum() + size * bound)

    def _by_prices(self, costs: Array, prices: Array) -> float:
        """The bound that these prices on the rows prove. Any prices at all give a valid one."""
        rows, prices = self._rows, np.nan_to_num(prices, posinf=0, neginf=0)
        paid = np.bincount(rows.variable, rows.coefficient * prices[rows.row], len(costs))
        sides = np.where(prices > 0, rows.least, rows.most)
        bound = prices @ sides + np.minimum(costs - paid, 0).sum()
        return float(bound - ROUNDING * (1 + abs(prices).sum()))
