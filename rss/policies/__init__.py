"""The rules that end a comparison, one to a file."""

from rss.policies.anytime import Anytime
from rss.policies.fixed import Fixed
from rss.policies.reactive import Reactive
from rss.policies.ssm import SSM

__all__ = ["SSM", "Anytime", "Fixed", "Reactive", "first_n_current"]


def first_n_current(policy: object) -> int:
    """n_current starts at the policy's n_min, if it has one."""
    return int(getattr(policy, "n_min", 1))
