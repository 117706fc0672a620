"""The Hessian of a cost that is summed along a chain of steps, by the controls of those steps.

Differentiating the unrolled chain twice makes a graph that grows with the square of the controls,
and takes seconds to build once there are some dozens. Here only one step is differentiated, and
the chain rule is left as products of small matrices. The result is exact.
"""

from collections.abc import Sequence

import casadi as ca


class Chain:
    """Repeats a `step`: a function from a state, controls and data to the next state and a cost."""

    def __init__(self, step: ca.Function) -> None:
        state, controls, data = step.sx_in()
        after, cost = step(state, controls, data)
        # The costate is the slope of all later costs by the state after the step.
        costate, moving = ca.SX.sym("costate", state.numel()), ca.vertcat(state, controls)
        curvature, slopes = ca.hessian(cost + ca.dot(costate, after), moving)
        self._forward = ca.Function(
            "forward", [state, controls, data], [after, ca.jacobian(after, moving)]
        )
        self._backward = ca.Function(
            "backward", [state, controls, data, costate], [slopes[: state.numel()], curvature]
        )

    def hessian(
        self, start: ca.MX, controls: Sequence[ca.MX], data: Sequence[ca.MX], free: int
    ) -> ca.MX:
        """The upper triangle of the total cost's Hessian, by the first `free` steps' controls."""
        size, width = start.numel(), controls[0].numel()

        # Forward: how each step's state and controls move with the free controls so far.
        state, movement, passed = start, ca.MX(size, 0), []
        for at, inputs in enumerate(zip(controls, data, strict=True)):
            own = ca.DM.eye(width) if at < free else ca.DM(width, 0)
            moved = ca.diagcat(movement, own)
            after, jacobian = self._forward(state, *inputs)
            passed.append((state, inputs, moved, jacobian))
            state, movement = after, ca.mtimes(jacobian, moved)

        # Backward: how each step's slopes move with them. Those by its controls are Hessian rows.
        costate, movement, rows = ca.MX(size, 1), ca.MX(size, free * width), []
        for state, inputs, moved, jacobian in reversed(passed):
            costate, curvature = self._backward(state, *inputs, costate)
            columns = moved.size2()
            slopes = ca.mtimes(curvature, moved) + ca.mtimes(jacobian.T, movement[:, :columns])
            movement = slopes[:size, :]
            rows.append(ca.horzcat(slopes[size:, :], ca.MX(width, free * width - columns)))
        return ca.triu(ca.vertcat(*rows[::-1][:free]).T)
