"""A learned model written as a JSBSim aircraft, and JSBSim by itself with such a folder."""

import jsbsim

from l2f_ros.analysis.export.files import write_export

STEP = 0.002


def export(learned, folder):
    write_export(learned, "jsbsim", folder / "copy")
    return folder / "copy"


def load(folder, start="cruise", step=STEP):
    fdm = jsbsim.FGFDMExec(None)
    fdm.set_debug_level(0)
    fdm.set_dt(step)
    fdm.set_aircraft_path(str(folder.parent))
    assert fdm.load_model(folder.name)
    assert fdm.load_ic(start, True)
    fdm.run_ic()
    return fdm


def plain(learned, folder):
    """At the exported start in flight."""
    return load(export(learned, folder))
