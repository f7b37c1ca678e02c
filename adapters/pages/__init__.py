"""What runs in a browser: the dashboard, the report, the kit that they share, and vendored libraries."""

from pathlib import Path

FOLDER = Path(__file__).parent
