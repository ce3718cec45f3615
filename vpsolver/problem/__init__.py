"""An instance in whole numbers: scaling, presolve, and the way back."""
