"""A group of commands that imports a command's module only when it runs."""

import importlib

import click


class LazyGroup(click.Group):
    """`table` maps each command to "module:attribute" under ndnlite.cli."""

    table: dict[str, str]

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.table)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in self.table:
            return None
        module, attribute = self.table[cmd_name].split(":")
        command: click.Command = getattr(
            importlib.import_module(f"ndnlite.cli.{module}"), attribute
        )
        return command

    def resolve_command(
        self, ctx: click.Context, args: list[str]
    ) -> tuple[str | None, click.Command | None, list[str]]:
        # click suggests only among commands that are loaded, and here none is.
        if args[0] not in self.table and not args[0].startswith("-") and not ctx.resilient_parsing:
            from ndnlite.reading.settings import suggest

            ctx.fail(f"No such command {args[0]!r}{suggest(args[0], self.table)}.")
        return super().resolve_command(ctx, args)
