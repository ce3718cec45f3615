from vpsolver.validation.brute_force import Filling, is_valid, optimum, pattern_lp, valid_patterns

__all__ = ["Filling", "is_valid", "optimum", "pattern_lp", "valid_patterns"]
