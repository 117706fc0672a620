"""Masters, sub-problems, full formulations and solver back ends: arrays in, plan out."""
