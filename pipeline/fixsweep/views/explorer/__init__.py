"""A sweep in the browser: controls over the charts and tables that the commands give."""
