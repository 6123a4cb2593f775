"""The report: one HTML page for someone who will never run the tool."""
