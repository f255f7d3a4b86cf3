"""Published constants and tables, credited in each file."""
