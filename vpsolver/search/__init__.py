"""Branch-and-price, behind ``method="auto"``. `route.py` lists its phases."""
