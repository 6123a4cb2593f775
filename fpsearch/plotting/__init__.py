"""Figures and HTML pages. A figure is a plain dict in Plotly's schema until `.plot()` hands it out."""
