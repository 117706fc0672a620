"""The benchmark's real epidemics: pins.toml lists their files, and the other TOML maps them."""
