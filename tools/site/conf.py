"""Sphinx's settings for the site."""

project = html_title = "ridgererand"
copyright = "The ridgererand developers"
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]
exclude_patterns = ["_build"]

html_theme = "furo"
html_static_path = html_css_files = ["site.css"]
html_copy_source = False

nb_execution_mode = "off"
myst_enable_extensions = ["dollarmath", "amsmath"]
myst_heading_anchors = 3

default_role = "code"
add_module_names = False
autodoc_typehints = "none"
autodoc_member_order = "bysource"
autodoc_default_options = {"members": True}
