import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from unswath.errors import UnswathError
from unswath.ingest import open_swath, open_swaths
from unswath.product.metadata.variables import variable_name
from unswath.sensors.bands import Band, parse_band
from unswath.sensors.table import load_sensors

from .writers import cf_dataset, make_orbit


@pytest.fixture(scope="module")
def amsr2():
    data = cf_dataset(make_orbit(3), "AMSR2")
    names = ["tb06v", "tb_7.3v", "tb_18.7v", "tb_36.5v", "tb_36.5h"]
    return data.drop_vars("tb_37v").assign(dict.fromkeys(names, data.tb_37v))


@pytest.mark.parametrize(
    "typed", ["37V", "37v", " 36V ", "36.5V", "36,5v", "tb_37v", "TB_36.5V", "V37", "36.5 GHz V"]
)
def test_spellings_of_one_channel(typed, amsr2):
    assert open_swath(amsr2, typed).channel == "37V"


def test_near_frequencies_are_told_apart(amsr2):
    swaths = open_swaths(amsr2, ["7.3V", "6.9V", "18V", "19v", "6V"])
    assert [swath.channel for swath in swaths] == ["7V", "6V", "19V"]


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        (None, "several channels.*6V, 7V, 19V, 37V, 37H"),
        ("19H", "no channel '19H'.*6V, 7V, 19V, 37V, 37H"),
        ("22V", "no channel"),
        ("37", "could be any of: 37V, 37H"),
        ("all", "open_swaths"),
    ],
)
def test_the_choices_are_listed(typed, message, amsr2):
    with pytest.raises(UnswathError, match=message):
        open_swath(amsr2, typed)


def test_a_file_s_one_channel_is_not_renamed_on_request(orbit):
    with pytest.raises(UnswathError, match="Its channels are: 37V"):
        open_swath(cf_dataset(orbit), "19H")


@pytest.mark.parametrize(
    ("text", "band"),
    [
        ("23.8QV", Band(23.8, "QV")),
        ("fcdr_tb19h", Band(19, "H")),
        ("tb_f17_37v", Band(37, "V")),
        ("tb_10_65_h", Band(10.65, "H")),
        ("tb_183_3v", Band(183, "V", 3)),
        ("183.31±7 QH", Band(183.31, "QH", 7)),
        ("btemp_89.0bh", Band(89, "H", part="B")),
        ("37 GHz vertically polarised brightness temperature", Band(37, "V")),
        ("tb", None),
        ("lat_hires", None),
        ("CHANNEL_16", None),
    ],
)
def test_names_in_files(text, band):
    assert parse_band(text) == band


@given(
    st.builds(
        Band,
        st.integers(100, 70000).map(lambda hundredths: hundredths / 100),
        st.sampled_from(["V", "H", "QV", "QH"]),
        st.sampled_from([0.0, 1.8, 7.0]),
        st.sampled_from(["", "A", "B", "fore", "aft"]),
    )
)
def test_a_band_s_name_reads_back(band):
    assert parse_band(band.name(rounded=False)) == band


SPELLINGS = [str, str.lower, lambda name: f"tb_{name.lower()}", lambda n: variable_name("tb", n)]


@pytest.mark.parametrize("sensor", load_sensors().built_in, ids=lambda sensor: sensor.name)
@settings(max_examples=5, deadline=None, derandomize=True)
@given(data=st.data())
def test_every_name_that_we_write_reads_back_as_itself(sensor, data):
    names = data.draw(st.permutations(list(sensor.channels)))
    typed = [data.draw(st.sampled_from(SPELLINGS))(name) for name in names]
    swath = cf_dataset(make_orbit(2, 4), sensor.name)
    written = {
        variable_name("tb", name): swath.tb_37v * 0 + 200 + names.index(name) for name in names
    }
    swath = swath.drop_vars("tb_37v").assign(written)
    found = open_swaths(swath, typed, footprint_km=(30, 30))
    assert [each.channel for each in found] == names
    assert [each.tb_k[0] - 200 for each in found] == list(range(len(names)))


def test_a_stated_frequency_beats_a_name():
    data = cf_dataset(make_orbit(3), "AMSR2").rename(tb_37v="tb_7v")
    assert open_swath(data).channel == "7V"
    data.tb_7v.attrs["frequency"] = 6.925
    assert open_swath(data).channel == "6V"


def test_a_calibration_is_not_lent_to_the_next_channel(tmp_path):
    data = cf_dataset(make_orbit(3), "AMSR3").rename(tb_37v="tb_10v")
    (path := tmp_path / "sensor.toml").write_text(
        'format_version = 2\n[[calibrations]]\nchannel = "10V"\npointing_look_km = 2\n'
    )
    both = data.assign(tb_10p25v=data.tb_10v)
    own, neighbour = open_swaths(both, ["10V", "10.25V"], sensor_file=path)
    assert own.correction.look_km == 2 and neighbour.correction is None
