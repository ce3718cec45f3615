"""Closing the gap that the relaxation leaves."""
