"""Streets, zone outlines and areas, from the files in which people publish them."""
