import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.core.parameter_file import read_parameter_file, write_parameter_file

QGC = """# Onboard parameters for Vehicle 2
# Vehicle-Id Component-Id Name Value Type
2\t1\tCOM_OF_LOSS_T\t0.200000002980232239\t9
2\t1\tSYS_AUTOSTART\t2100\t6
2\t154\tSYS_AUTOSTART\t7\t6
"""


def read(tmp_path, text, encoding="utf-8"):
    path = tmp_path / "saved.param"
    path.write_bytes(text.encode(encoding))
    return read_parameter_file(path)


def test_qgroundcontrol_file_gives_the_autopilots_rows(tmp_path):
    saved = read(tmp_path, QGC)
    assert saved.values == {"COM_OF_LOSS_T": pytest.approx(0.2), "SYS_AUTOSTART": 2100}
    assert saved.types == {"COM_OF_LOSS_T": 9, "SYS_AUTOSTART": 6}
    assert (saved.format, saved.autopilot, saved.system) == ("qgc", "px4", 2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "row",
    [
        "RLL_RATE_P,0.08",
        "RLL_RATE_P   0.080000 # tuned",
        "rll_rate_p , 8E-2",
        "RLL_RATE_P;0,08",
        "RLL_RATE_P\t0,08",
        '"RLL_RATE_P","0,08"',
        "RLL_RATE_P,0.08,,",
        "RLL_RATE_P=.08 @READONLY",
    ],
)
def test_mission_planner_file_as_people_save_it(tmp_path, row, encoding):
    saved = read(tmp_path, f"#NOTE: a wing\r\n\r\n{row}\r\n", encoding)
    assert saved.values == {"RLL_RATE_P": 0.08}
    assert (saved.format, saved.autopilot) == ("mission_planner", "ardupilot")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "holds no parameters"),
        ("A,1\nB,fast", "line 2: B should be a plain number"),
        ("A;1,100", "A should be a plain number"),
        ("1\t1\tA\t2.100\t6", "A should be a whole number"),
        ("A,1\nA,2", "line 2: A is given twice"),
        ("RLL_RATE_P,0,08", "line 1: expected NAME,value"),
        ("a/b,1", "not the name of a parameter"),
        ("1\t1\tA\t1\t99", "the type of A"),
        ("1\t1\tA\t1\t6\n2\t1\tA\t1\t6", "several vehicles"),
    ],
)
def test_bad_file_is_refused_with_its_line(tmp_path, text, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text)


@pytest.mark.parametrize("form", ["qgc", "mission_planner"])
def test_written_file_reads_back_and_a_comment_cannot_become_a_row(tmp_path, form):
    path, values = tmp_path / "new.params", {"FW_RR_P": 0.00005, "MASK": 2**31 - 1}
    write_parameter_file(path, values, form, comments=["wing\nARMING_CHECK,0"])
    saved = read_parameter_file(path)
    assert (saved.values, saved.format) == (values, form)
    assert saved.types == ({"FW_RR_P": 9, "MASK": 6} if form == "qgc" else {})
    with pytest.raises(FileExistsError):
        write_parameter_file(path, values, form)


def test_an_airframe_file_gives_what_holds_once_it_has_run(tmp_path):
    saved = read(
        tmp_path,
        """#!/bin/sh
        . ${R}etc/init.d/rc.fw_defaults
        param set FW_RR_P 0.2
        param set-default FW_RR_P 0.1
        if param compare SYS_HITL 1; then set MIXER none; fi
        param set-default CA_SV_CS0_TYPE 2
        param set-default CA_SV_CS0_TYPE 1 # left aileron
        """,
    )
    assert (saved.values, saved.autopilot) == ({"FW_RR_P": 0.2, "CA_SV_CS0_TYPE": 1}, "px4")
    assert read(tmp_path, "#!/bin/sh\n. ${R}etc/init.d/rc.mc_defaults").values == {"MAV_TYPE": 2}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("if ver hwtypecmp V5\nthen\nparam set FW_RR_P 1\nfi", "line 3.*condition"),
        ("param set FW_RR_P $GAIN", "line 1.*plain number"),
        ("\nparam set FW_RR_P", "line 2.*NAME value"),
    ],
)
def test_an_airframe_file_that_needs_running_is_refused(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)


def test_qgroundcontrols_header_gives_the_firmware(tmp_path):
    header = "# Stack: PX4 Pro\r\n# Vehicle: Fixed Wing\r\n# Version: 1.15.0 dev \r\n"
    assert read(tmp_path, header + QGC).firmware == "PX4 1.15.0-dev"
    assert read(tmp_path, QGC).firmware == ""
