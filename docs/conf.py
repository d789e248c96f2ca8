"""Sphinx's settings. `make docs` builds the manual and the reference, and needs no network."""

from importlib import import_module
from importlib.metadata import version as installed_version

from pygments.lexers.special import TextLexer
from sphinx.util import logging

project = "lightforest"
release = installed_version(project)

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxarg.ext"]
default_role = "py:obj"  # so a public name in backquotes becomes a link
smartquotes = False  # they would turn the two hyphens of a flag into a dash
myst_heading_anchors = 3
toc_object_entries_show_parents = "hide"

autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
napoleon_google_docstring = False
napoleon_use_ivar = True

html_theme = "alabaster"
html_theme_options = {"page_width": "1200px", "sidebar_width": "260px"}
html_show_copyright = False

PUBLIC_MODULES = (
    "lightforest.environment",
    "optical_model",
    "topology_discovery",
    "mininet_scenarios",
    "controller_app.client",
)


def skip_tuple_fields(app, what, name, member, skip, options):
    """A named tuple's own docstring describes its fields."""
    return True if (member.__doc__ or "").startswith("Alias for field number") else None


def warn_of_missing_names(app, environment):
    described = environment.get_domain("py").objects
    for module in PUBLIC_MODULES:
        for name in import_module(module).__all__:
            if f"{module}.{name}" not in described:
                logging.getLogger(__name__).warning("the reference lacks %s.%s", module, name)


def setup(app):
    for language in ("csv", "mermaid"):  # Pygments knows neither
        app.add_lexer(language, TextLexer)
    app.connect("autodoc-skip-member", skip_tuple_fields)
    app.connect("env-check-consistency", warn_of_missing_names)
