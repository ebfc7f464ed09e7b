"""The HTTP side of the dashboard that is not Dash: its JSON routes, downloads and access."""
