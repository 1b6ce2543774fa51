from views.plots.browser import visit  # noqa: F401
