"""This package draws figures. Each is a plain dict in Plotly's schema until `.plot()` hands it out."""
