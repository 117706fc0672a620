"""The paper's methods: the one-period master, the two sub-problems and the full formulations."""
