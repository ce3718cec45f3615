"""Gomory's group relaxation, which settles few item types however large their demands are."""
