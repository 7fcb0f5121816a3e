"""Planning by mixed-integer linear programs, on HiGHS or APOPT."""
