"""What a scenario is: its settings, its places and its records.

The subfolders make one. `reading` turns files into tables, `counting` turns dated rows into counts
per period, `building` turns tables into places and records, and `sources` makes new tables.
"""
