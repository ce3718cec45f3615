"""The reductions: each turns a problem into the next one, and maps what is found back."""
