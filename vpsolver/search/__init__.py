"""The exact route behind ``method="auto"``. `route.py` lists its phases."""
