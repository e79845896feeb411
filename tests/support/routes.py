"""Change the table of routes for one test."""

from dataclasses import replace

from pl_penalty.workflow.algorithms import choice, refusal, routes


def set_routes(monkeypatch, table):
    for module in choice, refusal, routes:
        monkeypatch.setattr(module, "ROUTES", table)


def change_dense_route(monkeypatch, **changes):
    dense, *others = routes.ROUTES
    set_routes(monkeypatch, [replace(dense, **changes), *others])


def limit_seconds(monkeypatch, seconds):
    """Put this in place of the hour that `algorithm="auto"` allows."""
    monkeypatch.setattr(choice, "MOST_SECONDS", seconds)
