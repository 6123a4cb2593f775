"""This package writes the report, which is one HTML page for someone who will never run the tool."""
