from hypothesis import HealthCheck, settings

# The same examples every time. There is no deadline, since a first example may wait for the compiler.
settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")
