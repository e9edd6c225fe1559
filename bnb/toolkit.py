"""What a command built on this package needs to behave as `bnb` does. `bnb-experiments` is one."""

from bnb.parallel.cluster import connect
from bnb.support.command import Parser, run_command
from bnb.support.disk import read_json, write_csv, write_text
from bnb.support.errors import require, suggestion
from bnb.support.pages import html_page, html_plot, html_table
from bnb.support.text import text_table
from bnb.support.version import package_versions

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
