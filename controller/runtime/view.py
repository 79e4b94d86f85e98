"""The live terminal view. It draws from a thread of its own and changes nothing."""

from rich.live import Live
from rich.table import Table
from rich.text import Text

from controller.model.heat import TOLERATED_K
from controller.runtime.live import Running
from controller.units import J_PER_KWH, format_clock


def live_view(running: Running) -> Live:
    return Live(get_renderable=lambda: picture(running), refresh_per_second=2)


def picture(running: Running) -> Table:
    table = Table.grid(padding=(0, 2))
    for name, (text, good) in _lines(running).items():
        printable = "".join(each if each.isprintable() else "?" for each in text)
        table.add_row(Text(name, "bold"), Text(printable, "" if good else "bold red"))
    return table


def _lines(running: Running) -> dict[str, tuple[str, bool]]:
    supervisor = running.supervisor
    now, beat, counts = supervisor.estimator.now, supervisor.heartbeat, supervisor.counts
    laps, sector = divmod(max(supervisor.progress.checkpoint, 0), supervisor.config.setup.grid.sectors)
    race = f"{format_clock(now.place.at_s or 0)}, lap {laps + 1}, mini-sector {sector + 1}"
    race += f", {now.flags.caution.replace('_', ' ')}" if now.flags.caution else ""
    race += ", pit lane closed" if now.flags.pit_closed else ""
    energy_j, capacity_j = now.energy.energy_j, supervisor.config.setup.pack.capacity_j
    battery = (
        "unknown" if energy_j is None else f"{energy_j / capacity_j:.1%}, {energy_j / J_PER_KWH:.2f} kWh"
    )
    if now.charging:
        power_w = supervisor.progress.stop.power_w
        battery += ", charging" + ("" if power_w is None else f" at up to {power_w / 1e3:.1f} kW")
    margins = (
        "none yet"
        if counts.margin_s is None
        else f"{counts.margin_s:.2f} s, least {counts.least_margin_s:.2f} s"
    )
    worker, writer = supervisor.dispatcher.worker, running.writer
    lines = {
        "Outputs": ("valid" if beat.valid else "INVALID", beat.valid),
        "Race": (race if now.started else "not started", True),
        "Plan": (_plan(running), not beat.fallback),
        "Battery": (battery, energy_j is not None),
        **_temperatures(running),
        "Next": (_next(running), True),
        "Margin": (
            f"{margins}; {counts.deadline_misses} missed, {counts.fallbacks} fallbacks",
            not counts.deadline_misses,
        ),
        "Solver": (f"{'ready' if worker.ready else 'starting'}, {worker.restarts} restarts", worker.ready),
    }
    heard = {"can": beat.can_ok, "gps": beat.gps_ok, "timing": beat.timing_ok}
    for name, link in running.links.items():
        heard.setdefault(name, link.health.connected)
        state = (
            ("ok" if heard[name] else "silent") if link.health.connected else f"down ({link.health.error})"
        )
        lines[f"Link {name}"] = (
            f"{state}, {link.health.losses} losses, {link.health.unsent} unsent",
            heard[name],
        )
    lines["Log"] = (f"{writer.error or writer.path}, {writer.lost} records lost", not writer.error)
    return lines


def _temperatures(running: Running) -> dict[str, tuple[str, bool]]:
    now, lines = running.supervisor.estimator.now, {}
    for name, part in running.supervisor.config.setup.thermal._asdict().items():
        if part or name in now.thermometers:
            read_c = now.temperature_c(name)
            text = "no reading to believe" if read_c is None else f"{read_c:.1f} °C"
            is_good = read_c is not None and (part is None or read_c <= part.max_c + TOLERATED_K)
            lines[f"{name.capitalize()} heat"] = (
                text + (f", limit {part.max_c:g} °C" if part else ""),
                is_good,
            )
    return lines


def _plan(running: Running) -> str:
    target = running.supervisor.progress.memory.target
    if target is None:
        return "none yet"
    plan = target.plan
    stop = (
        f"box in {plan.stints[0].laps:.0f} laps for {plan.stints[0].charge_s:.0f} s"
        if plan.stops
        else "no stop"
    )
    return f"{plan.laps:.2f} laps to go, {'box this lap' if target.kind.to_box else stop} ({plan.status})"


def _next(running: Running) -> str:
    command = running.supervisor.command
    if command is None:
        return "none yet"
    action = f"{command.action}, car {command.rival}" if command.action else "follow the plan"
    targets = f"{command.lap_time_s:.1f} s and {command.lap_energy_j / J_PER_KWH:.2f} kWh a lap"
    return f"mini-sector {command.sector + 1}: {action}; {targets} ({command.source})"
