import os
import sysconfig

from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the tests already fill every core
os.environ.setdefault("MRG32K3A_BACKEND", "rust")
# Finds `rss` and `sumo` in an environment that was not activated.
os.environ["PATH"] = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")
