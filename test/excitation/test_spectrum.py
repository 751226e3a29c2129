import pytest

from l2f_ros.core.errors import InputError
from l2f_ros.excitation.spectrum import Spectrum, read_spectra


@pytest.mark.parametrize(
    "raw",
    [
        b"input,k,amplitude_deg\nelevator,2,0.5\nelevator,4,1.5\n",
        b"\xef\xbb\xbfTitle\r\nInput; K; Amplitude deg\r\nelevator;2;0,5\r\n;;\r\nelevator;4;1,5",
        "k\tinput\trelative_amplitude\n2\televator\t.5\n4.0\televator\t15e-1".encode("utf-16"),
    ],
)
def test_tables_as_spreadsheets_save_them(tmp_path, raw):
    (tmp_path / "table.csv").write_bytes(raw)
    assert read_spectra(tmp_path / "table.csv") == (
        {"elevator": Spectrum([2, 4], [0.5, 1.5])},
        None,
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no header"),
        ("input,k\n", "no rows"),
        ("input,k\na,2\nb,2\n", "line 3, k: harmonic 2 is used twice"),
        ("input,k\nrudder,2\nRudder,3\n", "line 3, input: 'Rudder' is spelt 'rudder' above"),
        ("input,k\na,2.5\n", "line 2, k"),
        ("input,k,amplitude_deg\na,2\n", "line 2, amplitude_deg"),
        ("input,k,amplitude_deg\na,2,0,5\n", "line 2: has more cells"),
        ("input,k,format\na,2,2\n", "newer"),
        ("input,k,period_s\na,2,10\na,3,8\n", "line 3, period_s"),
    ],
)
def test_faults_name_the_line(tmp_path, text, message):
    (tmp_path / "table.csv").write_text(text)
    with pytest.raises(InputError, match=message):
        read_spectra(tmp_path / "table.csv")
