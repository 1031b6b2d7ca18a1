"""What all optimizers share: the budget, the search loop, workers, and genetic operators."""
