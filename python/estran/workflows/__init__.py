"""Jobs that join readers, `estran.nest` and writers."""
