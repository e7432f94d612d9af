from tests.support.files import format_delimited_text


def test_shell_and_tube_columns_give_two_components(register_reader):
    grid = [
        ["Tag", "Type", "Shell side", "", "", "", "Tube side", "", "", ""],
        ["", "", *["Fluid", "Phase", "Op Press (barg)", "Op Temp (C)"] * 2],
        ["E-1", "HE", "crude", "L", 5, 90, "steam", "V", 10, 184],
        ["V-1", "Drum", "LPG", "L", 9, 30, "", "", "", ""],
    ]
    components = register_reader(format_delimited_text(grid)).data
    assert components[["tag", "component_type", "pressure_kpag"]].to_numpy().tolist() == [
        ["E-1/Shell", "HEXSS", 500],
        ["E-1/Tube", "HEXTS", 1000],
        ["V-1", "DRUM", 900],
    ]
