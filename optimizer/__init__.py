"""The mathematical programs behind the planning policies: arrays in, plan out.

A *master* problem shares doses among regions, and a *sub-problem* shares each region's doses among
its sub-regions. The *full formulations* do both at once. Numbers in square brackets are the paper's
equations, and docs/model.md says where this code departs from them.
"""
