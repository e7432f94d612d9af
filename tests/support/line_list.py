"""An invented but realistic line list: site codes, repeated line numbers, no pressure unit, and blank cells."""

import random

# Stream code, description, pressure in psig, temperature in °F, and the expected fluid and service.
STREAMS = [
    ("HS", "HP steam", 600, 520, "Steam", "steam"),
    ("PE", "Crude to desalter", 250, 260, "crude", "crude"),
    ("FG", "Fuel gas header", 60, 100, "fuel gas", "sour_gas"),
    ("PW", "Produced water", 120, 140, "Water", "produced_water"),
    ("CH", "Chemical injection", 300, 80, "Methanol", None),
    ("PG", "Propane rundown", 220, 100, "propane", "lpg"),
    ("CD", "Condensate", 90, 210, "Water", "condensate"),
]
HEADER = ["ID", "Comm Code", "Line No", "Size", "Sch", "Description", "Op Press", "Op Temp (°F)", "Design Press"]
HEADER += ["Design Temp (°F)", "Material", "Year built", "PWHT", "P&ID"]
LINE_COUNT = 1500
INVALID_LINE_COUNT = 12


def build_line_list():
    generator, rows = random.Random(13), []
    for index in range(LINE_COUNT):
        code, description, pressure_psig, temperature_f, _, _ = STREAMS[index % len(STREAMS)]
        pressure = "" if index % 10 == 3 else round(pressure_psig * generator.uniform(0.8, 1.1))
        temperature = (
            "" if index % 20 == 3 else "31O" if index % (LINE_COUNT // INVALID_LINE_COUNT) == 5 else temperature_f
        )
        size = generator.choice(['2"', "3", "4", "6", "8", "1-1/2"])
        rows.append(
            [
                *(index + 1, code, 1001 + index // len(STREAMS), size, generator.choice([40, 80]), description),
                *(
                    pressure,
                    temperature,
                    round(1.5 * pressure_psig),
                    temperature_f + 50,
                    "A106 B",
                    generator.randint(1985, 2015),
                ),
                *(generator.choice(["Y", "N"]), f"D-{index // 40:03}"),
            ]
        )
    return [["Invented line list"], HEADER, *rows]
