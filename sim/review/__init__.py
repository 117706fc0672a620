"""What a policy is shown, in a simulated or a real campaign, and what becomes of its orders."""
