"""Every task. The commands of `kz`, the project file and the window's tabs follow from
this.
"""

from kzengine.restoration.task import Task
from kzengine.tasks.deblur import DEBLUR
from kzengine.tasks.denoise import DENOISE
from kzengine.tasks.inpaint import INPAINT

TASKS: dict[str, Task] = {task.name: task for task in (INPAINT, DEBLUR, DENOISE)}


def task_named(name: object) -> Task:
    if not isinstance(name, str) or name not in TASKS:
        raise ValueError(f"the task must be one of {', '.join(TASKS)}, not {name!r}")
    return TASKS[name]
