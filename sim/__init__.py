"""The epidemic step, calibration, and the SimPy world that policies act in."""
