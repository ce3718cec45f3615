"""The second pass of ``proof=True``: a tree that records why the bound holds, for the checker."""
