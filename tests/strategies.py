from vpsolver.validation import instances

__all__ = ["instances"]
