"""Sphinx's settings for the API reference: ``nox -s api``."""

project = "inertial"
extensions = ["sphinx.ext.autodoc", "numpydoc"]
autodoc_default_options = {"members": True}
autodoc_typehints = "none"
numpydoc_show_class_members = False
html_theme_options = {"page_width": "1100px"}
