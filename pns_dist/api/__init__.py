"""`solve` and `resume`: they check the options, and join problem, workers, coordinator and store."""
