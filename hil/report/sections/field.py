"""Distance and position over time, for the whole field."""

from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from controller.arrays import Floats
from hil.report import colours, figures
from hil.report.blocks import Block, CarPicker, Chart, Omitted, Table
from hil.report.figures import Clock, Json, axis, figure, line
from hil.report.lap_chart import CarLaps
from hil.report.story import Story
from hil.report.words import finish_clock
from hil.world.result import Result

OUR_NAME = "Our car"
_POINTS_IN_ALL = 24_000  # on one chart, shared among the cars
_DASHES = ("solid", "7px,2px", "2px,2px", "8px,2px,2px,2px", "16px,2px")
_NAME_LENGTH = 24  # in a legend

Measure = Callable[[CarLaps, Floats, Floats], Floats]  # from a car, its laps and their times


def blocks(story: Story) -> Iterator[Block]:
    if not any(len(each.crossings_s) > 1 for each in story.cars):
        cause = (
            "No car is known to have run a whole lap"
            if story.ours
            else "The field is logged only in our race"
        )
        yield Omitted(f"{cause}, so there is no distance or position to chart.")
        return
    if not story.rivals:
        cause = "Our car raced alone" if story.result else "The logs hold no rivals' line crossings"
        yield Omitted(f"{cause}, so there are no positions to chart.")
    else:
        yield CarPicker([str(each.car) for each in story.rivals])
        yield _position(story)
    yield _distance(story)
    yield _history(story)
    if story.result and story.rivals:
        yield _classification(story.result)


def _position(story: Story) -> Chart:
    traces = _traces(story, lambda car, *_: np.array([*story.positions[car.car].values()]), "position %{y}")
    cars = len(story.cars)
    ticks = [1, *range(5, cars + 1, 5)] if cars > 10 else list(range(1, cars + 1))
    y = axis("Position (place)", range=[cars + 0.7, 0.3], tickvals=ticks, zeroline=False)
    caption = "The order in which the cars completed each lap."
    return Chart("position", "Position", caption, _figure(story, traces, y, min(220 + 6 * cars, 520)))


def _distance(story: Story) -> Chart:
    traces = _traces(story, lambda car, laps, times_s: laps, "", share=0.3)
    made = _figure(story, traces, axis("Distance (laps)"))
    return Chart("distance", "Distance", "Laps completed at each crossing of the line.", made, half=True)


def _history(story: Story) -> Chart:
    lapping = [each for each in story.cars if len(each.crossings_s) > 1]
    model = max(lapping, key=lambda each: (each.car is None, len(each.crossings_s)))
    (first, first_s), *_, (last, last_s) = model.crossings_s.items()
    lap_s = (last_s - first_s) / (last - first)
    traces = _traces(
        story, lambda car, laps, times_s: laps - first - (times_s - first_s) / lap_s, "%{y:.2f} laps ahead"
    )
    whose = "our" if model.car is None else "the leader's"
    caption = (
        f"Against a car that does every lap in {whose} mean of {lap_s:.1f} s. A fall is a stop, or a caution."
    )
    made = _figure(story, traces, axis("Ahead of the mean pace (laps)"))
    return Chart("history", "Distance, with the mean pace taken out", caption, made, half=True)


def _figure(story: Story, traces: list[Json], y: Json, height: int = 380) -> Json:
    clock = Clock.of(story)
    return figure(traces, clock.axis, y, height, shapes=figures.disruption_bands(story, clock))


def _traces(story: Story, measure: Measure, hover: str, share: float = 1.0) -> list[Json]:
    clock, traces = Clock.of(story), []
    classes = [name for name, _ in Counter(each.car_class for each in story.rivals).most_common()]
    most = max(int(share * _POINTS_IN_ALL / len(story.cars)), 20)
    hover = f"{clock.hover}, lap %{{customdata}}<br>{hover}"
    for car in [*story.rivals, *(each for each in story.cars if each.car is None)]:  # ours on top
        laps, times_s = np.array(list(car.crossings_s.items())).T
        points = (clock(times_s), measure(car, laps, times_s), hover)
        if car.car is None:
            traces.append(line(OUR_NAME, *points, width=3, customdata=laps.astype(int), legendrank=1))
            continue
        kind = classes.index(car.car_class)
        name = f"Car {car.car}" + (f" ({car.car_class})" if car.car_class else "")
        more: Json = {"legendgroup": str(kind), "showlegend": False, "uid": f"car{len(traces)}"}
        traces.append(line(name, *points, *_style(kind), 1.2, most, customdata=laps.astype(int), **more))
    for kind, name in enumerate(classes):
        short = name if len(name) <= _NAME_LENGTH else name[: _NAME_LENGTH - 1] + "…"
        key = line(short or "Rivals", [], [], "", *_style(kind), 1.5, legendgroup=str(kind))
        traces.append({**key, "x": [None], "y": [None]})
    return traces


def _style(kind: int) -> tuple[str, str]:
    """Past the first five classes, colours and dashes pair up anew."""
    turn, index = divmod(kind, len(colours.CLASSES))
    return colours.CLASSES[index], _DASHES[(index + turn) % len(_DASHES)]


def _classification(result: Result) -> Table:
    rows = [
        (
            *(position, OUR_NAME if each.car is None else each.car, each.car_class, f"{each.laps:.5g}"),
            finish_clock(each.time_s) if each.finished else "retired",
        )
        for position, each in enumerate(result.classification, start=1)
    ]
    return Table("Classification", ("Position", "Car", "Class", "Laps", "Time"), rows, 3, result.position - 1)
