"""The `greeks` command."""

import warnings

import typer

from greeks.cli import calibrate, risk, validate
from greeks.cli.console import tell

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
app.command(epilog=risk.EXIT_STATUS)(risk.risk)
app.command(epilog=calibrate.EXIT_STATUS)(calibrate.calibrate)
app.command(epilog=validate.EXIT_STATUS)(validate.validate)


@app.callback()
def _commands() -> None:
    """Monte Carlo prices and Greeks, each with its standard error."""


def main() -> None:
    # The process is ours here, which it is not when a program calls `app`.
    warnings.showwarning = lambda message, *_, **__: tell(f"warning: {message}")
    app(prog_name="greeks")
