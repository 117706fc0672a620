"""What runs in other processes: the long jobs, and the runs behind the sliders."""
