"""What a command built on this package needs to behave as `bnb` does. `bnb-experiments` is one."""

from bnb.command import Parser, run_command
from bnb.errors import require, suggestion
from bnb.files import read_json, write_csv, write_text
from bnb.pages import html_page, html_plot, html_table
from bnb.parallel.cluster import connect
from bnb.text import text_table
from bnb.version import package_versions

__all__ = [
    "Parser",
    "connect",
    "html_page",
    "html_plot",
    "html_table",
    "package_versions",
    "read_json",
    "require",
    "run_command",
    "suggestion",
    "text_table",
    "write_csv",
    "write_text",
]
