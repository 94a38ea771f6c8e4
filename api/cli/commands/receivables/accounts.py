import typer

from api.cli.accounts import charges, debts, ledger, listing, payments

app = typer.Typer(
    name="accounts", help="Invoices, payments, waivers and balances.", no_args_is_help=True
)
for part in (listing, payments, charges, debts, ledger):
    app.add_typer(part.app)
