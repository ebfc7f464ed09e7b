"""From streets, zone outlines and trip records to a calibrated city."""
