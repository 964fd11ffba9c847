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
