"""The PX4 parameters that are used here: their defaults in v1.16, and how other releases differ."""

from __future__ import annotations

from l2f_ros.autopilots.versions import Releases, Span

RELEASES = Releases(
    "PX4",
    1,
    Span(13, 18),
    marks={
        Span(last=12): ("IMU_GYRO_NF_FREQ", "FW_POSCTL_INV_ST", "FW_T_TIME_CONST"),
        Span(last=13): ("FW_THR_CRUISE", "FW_L1_PERIOD"),
        Span(last=14): ("FW_ARSP_MODE",),
        Span(14): ("FW_THR_TRIM", "FW_RR_D", "FW_PR_D", "FW_YR_D"),
        Span(15): ("FW_USE_AIRSPD",),
    },
    hints={
        Span(18): ("FW_GC_EN", "FW_FLAPS_MAN"),
        Span(17): ("ASPD_FALLBACK", "FW_AIRSPD_FLP_SC"),
        Span(16): ("FW_T_THR_LOW_HGT",),
        Span(15): ("FW_ACRO_YAW_EN", "SYS_HAS_NUM_ASPD"),
        Span(last=15): ("FW_SPOILERS_DESC",),
        Span(last=16): ("ASPD_FALLBACK_GW", "FW_AT_SYSID_AMP"),
        Span(last=17): ("FW_T_SPD_STD",),
    },
)

CONTROL = {
    "FW_RR_P": 0.05,
    "FW_RR_I": 0.1,
    "FW_RR_D": 0.0,
    "FW_RR_FF": 0.5,
    "FW_R_TC": 0.4,
    "FW_PR_P": 0.08,
    "FW_PR_I": 0.1,
    "FW_PR_D": 0.0,
    "FW_PR_FF": 0.5,
    "FW_P_TC": 0.4,
    "FW_YR_P": 0.05,
    "FW_YR_I": 0.1,
    "FW_YR_D": 0.0,
    "FW_YR_FF": 0.3,
    "FW_RLL_TO_YAW_FF": 0.0,
    "FW_AIRSPD_STALL": 7.0,
    "FW_AIRSPD_MIN": 10.0,
    "FW_AIRSPD_TRIM": 15.0,
    "FW_AIRSPD_MAX": 20.0,
    "FW_ARSP_SCALE_EN": 1.0,
    "FW_USE_AIRSPD": 1.0,
    "FW_THR_MIN": 0.0,
    "FW_THR_TRIM": 0.6,
    "FW_THR_MAX": 1.0,
    "FW_T_CLMB_MAX": 5.0,
    "FW_T_SINK_MIN": 2.0,
    "FW_P_LIM_MAX": 30.0,
    "IMU_GYRO_CUTOFF": 40.0,
    "IMU_DGYRO_CUTOFF": 30.0,
    "IMU_GYRO_RATEMAX": 400.0,
    "IMU_INTEG_RATE": 200.0,
}
"""All that the linear law reads, and the settings of speed and height."""


def control_defaults(release: int) -> dict[str, float]:
    """CONTROL as it is in PX4 1.`release`."""
    values = dict(CONTROL)
    if release >= 17:
        values["IMU_DGYRO_CUTOFF"] = 20.0
    if release <= 14:
        del values["FW_USE_AIRSPD"]
        values["FW_ARSP_MODE"] = 0.0
    if release <= 13:
        for name in ("FW_RR_D", "FW_PR_D", "FW_YR_D"):
            del values[name]
        values |= {"FW_THR_CRUISE": values.pop("FW_THR_TRIM"), "FW_P_LIM_MAX": 45.0}
    return values


_LIMITS = {
    "FW_R_RMAX": 70.0,  # degrees a second
    "FW_P_RMAX_POS": 60.0,
    "FW_P_RMAX_NEG": 60.0,
    "FW_Y_RMAX": 50.0,
    "FW_RR_IMAX": 0.2,  # of a full output
    "FW_PR_IMAX": 0.4,
    "FW_YR_IMAX": 0.2,
    "FW_ACRO_YAW_EN": 0.0,  # whether the rudder follows a rate setpoint
}
_FAILSAFES = {
    "COM_OF_LOSS_T": 1.0,
    "COM_OBL_RC_ACT": 0.0,
    "COM_RC_IN_MODE": 3.0,
    "COM_RCL_EXCEPT": 0.0,
    "NAV_RCL_ACT": 2.0,
    "FW_GPSF_LT": 30.0,
    "RC_MAP_FLTMODE": 0.0,
    "RC_MAP_FLTM_BTN": 0.0,
    "RC_MAP_OFFB_SW": 0.0,
    **{f"RC_MAP_AUX{number}": 0.0 for number in range(1, 7)},
}
DEFAULTS = _FAILSAFES | CONTROL | _LIMITS
"""The bridge reads all of these and records them, so that `l2f tune` finds them in the bag."""

OPTIONS = {
    "MAV_TYPE": 1.0,
    "CA_R_REV": 0.0,
    "SYS_HAS_NUM_ASPD": 1.0,
    "ASPD_PRIMARY": 1.0,
    "FW_BAT_SCALE_EN": 0.0,
    "WEIGHT_BASE": -1.0,
    "WEIGHT_GROSS": -1.0,
    "IMU_GYRO_NF0_FRQ": 0.0,
    "IMU_GYRO_NF0_BW": 20.0,
    "IMU_GYRO_NF1_FRQ": 0.0,
    "IMU_GYRO_NF1_BW": 20.0,
    "IMU_GYRO_DNF_EN": 0.0,
    "IMU_GYRO_DNF_MIN": 25.0,
    "IMU_GYRO_DNF_BW": 15.0,
}
"""It records these too. They matter only where they are not at these values."""
RELEASE_SIGNS = ("FW_T_THR_LOW_HGT", "ASPD_FALLBACK_GW", "ASPD_FALLBACK", "FW_GC_EN")
"""Which of these it has tells 1.15 to 1.18 apart."""
