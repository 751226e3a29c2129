"""The message layouts of the PX4 test double, and their build into a package named px4_msgs.

Only fields are declared. FIRMWARE_HASHES are the answers of real PX4 SITL builds to a
MessageFormatRequest, which pin every name, type and position. The two setpoints were asked of
v1.16 alone, and stand in for v1.17's.
"""

import ctypes
import os
import sys
import tempfile
from pathlib import Path

from l2f_ros.ros.interfaces import build_interfaces

RELEASE = os.environ.get("L2F_PX4_RELEASE", "1.17")

# "type: names; type: names", in wire order, after the uint64 timestamp that all begin with.
_V1_16 = {
    "ActuatorMotors": "uint64: timestamp_sample; uint16: reversible_flags; float32[12]: control",
    "ActuatorServos": "uint64: timestamp_sample; float32[8]: control",
    "AirspeedValidated": """float32: indicated_airspeed_m_s calibrated_airspeed_m_s
        true_airspeed_m_s calibrated_ground_minus_wind_m_s true_ground_minus_wind_m_s;
        bool: airspeed_sensor_measurement_valid; int8: selected_airspeed_index;
        float32: airspeed_derivative_filtered throttle_filtered pitch_filtered""",
    "ManualControlSetpoint": """uint64: timestamp_sample; bool: valid; uint8: data_source;
        float32: roll pitch yaw throttle flaps aux1 aux2 aux3 aux4 aux5 aux6;
        bool: sticks_moving; uint16: buttons""",
    "MessageFormatRequest": "uint16: protocol_version; char[50]: topic_name",
    "MessageFormatResponse": """uint16: protocol_version; char[50]: topic_name; bool: success;
        uint32: message_hash""",
    "OffboardControlMode": """bool: position velocity acceleration attitude body_rate
        thrust_and_torque direct_actuator""",
    "SensorCombined": """float32[3]: gyro_rad; uint32: gyro_integral_dt;
        int32: accelerometer_timestamp_relative; float32[3]: accelerometer_m_s2;
        uint32: accelerometer_integral_dt; uint8: accelerometer_clipping gyro_clipping
        accel_calibration_count gyro_calibration_count""",
    "SensorGps": """uint64: timestamp_sample; uint32: device_id; float64: latitude_deg
        longitude_deg altitude_msl_m altitude_ellipsoid_m; float32: s_variance_m_s
        c_variance_rad; uint8: fix_type; float32: eph epv hdop vdop; int32: noise_per_ms;
        uint16: automatic_gain_control; uint8: jamming_state; int32: jamming_indicator;
        uint8: spoofing_state; float32: vel_m_s vel_n_m_s vel_e_m_s vel_d_m_s cog_rad;
        bool: vel_ned_valid; int32: timestamp_time_relative; uint64: time_utc_usec;
        uint8: satellites_used; float32: heading heading_offset heading_accuracy
        rtcm_injection_rate; uint8: selected_rtcm_instance; bool: rtcm_crc_failed;
        uint8: rtcm_msg_used""",
    "VehicleAttitudeSetpoint": """float32: yaw_sp_move_rate; float32[4]: q_d;
        float32[3]: thrust_body; bool: reset_integral fw_control_yaw_wheel""",
    "VehicleCommand": """float32: param1 param2 param3 param4; float64: param5 param6;
        float32: param7; uint32: command; uint8: target_system target_component source_system;
        uint16: source_component; uint8: confirmation; bool: from_external""",
    "VehicleCommandAck": """uint32: command; uint8: result result_param1; int32: result_param2;
        uint8: target_system; uint16: target_component; bool: from_external""",
    "VehicleControlMode": """bool: flag_armed flag_multicopter_position_control_enabled
        flag_control_manual_enabled flag_control_auto_enabled flag_control_offboard_enabled
        flag_control_position_enabled flag_control_velocity_enabled
        flag_control_altitude_enabled flag_control_climb_rate_enabled
        flag_control_acceleration_enabled flag_control_attitude_enabled
        flag_control_rates_enabled flag_control_allocation_enabled
        flag_control_termination_enabled; uint8: source_id""",
    "VehicleLandDetected": """bool: freefall ground_contact maybe_landed landed in_ground_effect
        in_descend has_low_throttle vertical_movement horizontal_movement rotational_movement
        close_to_ground_or_skipped_check at_rest""",
    "VehicleLocalPosition": """uint64: timestamp_sample; bool: xy_valid z_valid v_xy_valid
        v_z_valid; float32: x y z; float32[2]: delta_xy; uint8: xy_reset_counter;
        float32: delta_z; uint8: z_reset_counter; float32: vx vy vz z_deriv;
        float32[2]: delta_vxy; uint8: vxy_reset_counter; float32: delta_vz;
        uint8: vz_reset_counter; float32: ax ay az heading heading_var unaided_heading
        delta_heading; uint8: heading_reset_counter; bool: heading_good_for_control;
        float32: tilt_var; bool: xy_global z_global; uint64: ref_timestamp;
        float64: ref_lat ref_lon; float32: ref_alt; bool: dist_bottom_valid;
        float32: dist_bottom dist_bottom_var delta_dist_bottom; uint8: dist_bottom_reset_counter
        dist_bottom_sensor_bitfield; float32: eph epv evh evv; bool: dead_reckoning;
        float32: vxy_max vz_max hagl_min hagl_max_z hagl_max_xy""",
    "VehicleOdometry": """uint64: timestamp_sample; uint8: pose_frame; float32[3]: position;
        float32[4]: q; uint8: velocity_frame; float32[3]: velocity angular_velocity
        position_variance orientation_variance velocity_variance; uint8: reset_counter;
        int8: quality""",
    "VehicleRatesSetpoint": """float32: roll pitch yaw; float32[3]: thrust_body;
        bool: reset_integral""",
    "VehicleStatus": """uint64: armed_time takeoff_time; uint8: arming_state
        latest_arming_reason latest_disarming_reason; uint64: nav_state_timestamp;
        uint8: nav_state_user_intention nav_state executor_in_charge;
        uint32: valid_nav_states_mask can_set_nav_states_mask; uint16: failure_detector_status;
        uint8: hil_state vehicle_type; bool: failsafe failsafe_and_user_took_over;
        uint8: failsafe_defer_state; bool: gcs_connection_lost;
        uint8: gcs_connection_lost_counter; bool: high_latency_data_link_lost is_vtol
        is_vtol_tailsitter in_transition_mode in_transition_to_fw; uint8: system_type system_id
        component_id; bool: safety_button_available safety_off power_input_valid usb_connected
        open_drone_id_system_present open_drone_id_system_healthy parachute_system_present
        parachute_system_healthy rc_calibration_in_progress calibration_enabled
        pre_flight_checks_pass""",
}
_V1_17 = _V1_16 | {
    "AirspeedValidated": """float32: indicated_airspeed_m_s calibrated_airspeed_m_s
        true_airspeed_m_s; int8: airspeed_source; float32: calibrated_ground_minus_wind_m_s
        calibraded_airspeed_synth_m_s airspeed_derivative_filtered throttle_filtered
        pitch_filtered""",
    "SensorGps": _V1_16["SensorGps"]
    .replace("spoofing_state;", "spoofing_state authentication_state;")
    .replace("satellites_used;", "satellites_used; uint32: system_error;"),
}
LAYOUTS = {"1.16": _V1_16, "1.17": _V1_17}
MESSAGE_VERSIONS = {
    "1.16": {"VehicleStatus": 1},
    "1.17": {"VehicleStatus": 1, "VehicleLocalPosition": 1, "AirspeedValidated": 1},
}
_V1_16_HASHES = {
    "ActuatorMotors": 0xCABC4D45,
    "ActuatorServos": 0xC5D59A9E,
    "AirspeedValidated": 0x9F347218,
    "ManualControlSetpoint": 0x22FE7136,
    "MessageFormatRequest": 0x24E20CB7,
    "MessageFormatResponse": 0x60A08C2D,
    "OffboardControlMode": 0x2FF32960,
    "SensorCombined": 0xC06359F1,
    "SensorGps": 0x3EDF4EC9,
    "VehicleAttitudeSetpoint": 0x2032C575,
    "VehicleCommand": 0xCBA514AF,
    "VehicleCommandAck": 0xA47749FE,
    "VehicleControlMode": 0x25A90612,
    "VehicleLandDetected": 0x4C30E23F,
    "VehicleLocalPosition": 0x5141D2F7,
    "VehicleOdometry": 0x3AF07476,
    "VehicleRatesSetpoint": 0x79992167,
    "VehicleStatus": 0xF779FA65,
}
FIRMWARE_HASHES = {
    "1.16": _V1_16_HASHES,
    "1.17": _V1_16_HASHES
    | {
        "AirspeedValidated": 0x6143C603,
        "SensorGps": 0x11D0E79C,
    },
}

_CMAKE = """cmake_minimum_required(VERSION 3.16)
project(px4_msgs C CXX)
find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
list(FILTER AMENT_EXTENSIONS_rosidl_generate_idl_interfaces
  EXCLUDE REGEX "^rosidl_typesupport_(fastrtps_|introspection_)?cpp:")
file(GLOB messages RELATIVE ${CMAKE_SOURCE_DIR} msg/*.msg)
rosidl_generate_interfaces(px4_msgs ${messages})
set_target_properties(px4_msgs__rosidl_typesupport_fastrtps_c px4_msgs__rosidl_typesupport_c
  px4_msgs__rosidl_generator_py PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
ament_package()
"""
_PACKAGE = """<package format="3"><name>px4_msgs</name><version>0.0.0</version>
<description>Layouts for the PX4 test double.</description><license>none</license>
<maintainer email="nobody@example.invalid">l2f_ros</maintainer>
<member_of_group>rosidl_interface_packages</member_of_group></package>
"""


def fields(release, message):
    """The types of a message's fields by name, in wire order."""
    found = {"timestamp": "uint64"}
    for run in LAYOUTS[release][message].split(";"):
        kind, names = run.split(":")
        found.update(dict.fromkeys(names.split(), kind.strip()))
    return found


def definitions(release):
    """The text of each .msg file."""
    texts = {}
    for message in LAYOUTS[release]:
        lines = [f"{kind} {name}" for name, kind in fields(release, message).items()]
        if version := MESSAGE_VERSIONS[release].get(message):
            lines.append(f"uint32 MESSAGE_VERSION = {version}")
        texts[message] = "\n".join(lines) + "\n"
    return texts


def build(texts):
    """Generate and compile the messages, once. The prefix holds python/ and lib/."""
    with tempfile.TemporaryDirectory() as scratch:
        source = Path(scratch)
        (source / "msg").mkdir()
        for message, text in texts.items():
            (source / "msg" / f"{message}.msg").write_text(text)
        (source / "CMakeLists.txt").write_text(_CMAKE)
        (source / "package.xml").write_text(_PACKAGE)
        return build_interfaces(source, "px4_msgs")


def load():
    """Make RELEASE's messages importable as px4_msgs, here and in child processes."""
    prefix = build(definitions(RELEASE))
    for library in sorted((prefix / "lib").glob("libpx4_msgs__*")):
        ctypes.CDLL(str(library))
    sys.path.insert(0, str(prefix / "python"))
    for variable, folder in (("PYTHONPATH", "python"), ("LD_LIBRARY_PATH", "lib")):
        paths = (str(prefix / folder), os.environ.get(variable))
        os.environ[variable] = os.pathsep.join(filter(None, paths))
