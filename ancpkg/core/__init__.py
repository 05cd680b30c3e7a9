"""What the stages hand to each other: plants, controllers, verdicts and outcomes."""
