"""Short plant files to start from. `thermoflow new NAME` writes a copy of one."""
