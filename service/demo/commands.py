"""`wattprint demo`."""

from dataclasses import replace

import typer

from service.runtime.commands import ServiceOptions, run_service
from service.terminal.group import for_all_sites
from service.terminal.options import default_data

_BANNER_NOTE = """

This plant is simulated: a week of history, and new readings through the broker every five seconds.
Last month follows within a minute or so, closed and with its bills.
  Its file   {plant}
  Look at    Plant for what is idle now, Machines for press2, which is left on at night, and Products
  Or try     wattprint report"""


@for_all_sites
def demo(options: ServiceOptions) -> None:
    """Run the whole service on a simulated plant, with a week of its history."""
    from service.demo.runner import Demo, refuse_real_plant
    from service.demo.simulator import PLANT_FILE
    from service.runtime.supervisor import SupervisorHooks

    plant = Demo()
    hooks = SupervisorHooks(plant.prepare, plant.run, _BANNER_NOTE.format(plant=PLANT_FILE), check=refuse_real_plant)
    if not (options.backup_at or options.backup_folder):
        options = replace(options, backup_at="off")
    run_service(PLANT_FILE, options, default_data("demo"), hooks)


def register(app: typer.Typer) -> None:
    app.command()(demo)
