"""What every room needs: errors, the version, atomic files, text, pages and commands."""
