"""The exact methods. Read `branch_and_price` first, and then the list in `components`."""
