"""The COVID-19 vaccines as of early 2021. Each is the settings of a `Product`."""

PFIZER = {
    "doses_per_course": 2,
    "first_dose_efficacy": 0.79,
    "efficacy": 0.99,
    "interval_days": 21,
    "longest_interval_days": 42,
    "shelf_life_days": 180,
    "pack_size": 1170,
}
MODERNA = {
    "doses_per_course": 2,
    "first_dose_efficacy": 0.88,
    "efficacy": 0.99,
    "interval_days": 28,
    "longest_interval_days": 42,
    "shelf_life_days": 210,
    "pack_size": 100,
}
ASTRAZENECA = {
    "doses_per_course": 2,
    "first_dose_efficacy": 0.64,
    "efficacy": 0.92,
    "interval_days": 28,
    "longest_interval_days": 84,
    "shelf_life_days": 180,
    "pack_size": 100,
}
JANSSEN = {"efficacy": 0.67, "shelf_life_days": 730, "pack_size": 100}

NOTES = [
    "Stand-in: efficacies are those of early 2021, and a first dose's does not wane. Moderna's "
    "course, reported as about 1, is taken as 0.99, and Janssen's is its efficacy against disease",
    "Stand-in: a dose has its whole shelf life left when it is released, and is thawed only as "
    "needed, so it has no shorter life at a site. A pack is the product's smallest order",
]
