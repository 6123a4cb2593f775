"""Results for people and for programs: as text, figures, HTML pages and files."""
