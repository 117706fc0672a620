"""What a scenario is: settings, tables, the generator, presets and the US importer."""
