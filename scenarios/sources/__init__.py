"""Where scenarios come from: public data, the generator, presets and the starter."""
