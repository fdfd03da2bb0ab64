"""`moead_ego` beside Optuna at 100 evaluations."""
