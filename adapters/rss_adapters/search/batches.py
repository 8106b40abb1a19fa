"""Sizes that leave no worker idle."""


def whole_batches(count: int, width: int) -> int:
    """The count, rounded up to a multiple of the width."""
    return -(-count // width) * width
