"""An answer in the user's names and unit of time."""

from collections.abc import Sequence

from optimizer.balance.balances import Station
from optimizer.balance.encoding import Encoding
from optimizer.balance.line import HUMAN, ROBOT, Line
from optimizer.balance.problem import MODES
from optimizer.balance.result import ScheduledTask, StationLoad, ToolChange
from optimizer.balance.station.timing import end_times


def timetable(
    encoding: Encoding, line: Line, stations: Sequence[Station]
) -> tuple[list[ScheduledTask], list[StationLoad]]:
    """The tasks by station and start, and each station's load."""
    cycle, as_time = max(station.cycle for station in stations), encoding.as_time
    tasks, loads = [], []
    for number, (_, order, modes) in enumerate(stations, 1):
        times, ends = line.times[order, modes], end_times(line, order, modes, cycle)
        own = [
            ScheduledTask(
                task=encoding.tasks[task].task,
                station=number,
                mode=MODES[mode],
                start=as_time(end - time),
                end=as_time(end),
                tool=encoding.tasks[task].tool(MODES[mode]),
            )
            for task, mode, time, end in zip(order, modes, times, ends, strict=True)
        ]
        of_robot = [(task.tool, end) for task, end in zip(own, ends, strict=True) if task.mode != "human"]
        changes = [
            ToolChange(tool=taken, start=as_time(end), end=as_time(end + line.tool_change))
            for (tool, end), (taken, _) in zip(of_robot, of_robot[1:] + of_robot[:1], strict=True)
            if tool != taken
        ]
        tasks += sorted(own, key=lambda task: (task.start, task.end))
        loads.append(
            StationLoad(
                station=number,
                has_robot=bool(of_robot),
                finish=as_time(ends.max(initial=0)),
                worker_busy=as_time(times[modes != ROBOT].sum()),
                robot_busy=as_time(times[modes != HUMAN].sum() + len(changes) * line.tool_change),
                tool_changes=changes,
            )
        )
    return tasks, loads
