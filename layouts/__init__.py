"""The dashboard: one module for each page, with the components and figures that they share."""
