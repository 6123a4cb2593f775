"""Tables: CSV and xlsx, read in one place whatever they hold."""
