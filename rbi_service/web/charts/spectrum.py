"""A flare's noise in octave bands."""

from collections.abc import Sequence

from rbi_service.engine.flare.spectrum import SpectrumOutputs
from rbi_service.web.charts.lines import LINE_STYLES, Axis, Chart, Point, Series

# Air absorbs the high bands over distance, and their negative levels would compress the rest of the chart.
THRESHOLD_OF_HEARING_DB = 0


def _build_band_chart(
    description: str, title: str, bands_hz: Sequence[float], levels_by_series: dict[str, list[float]]
) -> Chart:
    def list_audible_points(levels_db: Sequence[float]) -> list[Point]:
        return [(octave, level) for octave, level in enumerate(levels_db) if level >= THRESHOLD_OF_HEARING_DB]

    series = [
        Series(name, list_audible_points(levels_db), style)
        for (name, levels_db), style in zip(levels_by_series.items(), LINE_STYLES, strict=False)
    ]
    band_axis = Axis("Octave band (Hz)", format_tick=lambda octave: f"{bands_hz[int(octave)]:g}")
    chart = Chart(description, band_axis, Axis(title, includes_zero=False), series)
    band_axis.ticks = list(range(len(bands_hz)))
    return chart


def build_octave_charts(noise: SpectrumOutputs) -> list[Chart]:
    """Build the charts of the source's sound power and of the band levels at the loudest receptors."""
    bands_hz, power = noise["bands_hz"], {"Sound power, unweighted": noise["sound_power_db"]}
    charts = [_build_band_chart("Sound power in octave bands", "Sound power (dB re 1 pW)", bands_hz, power)]
    loudest_receptors = sorted(noise["receptors"], key=lambda receptor: -receptor["level_dba"])[: len(LINE_STYLES)]
    if levels_by_receptor := {
        f"{receptor['name']}, {receptor['level_dba']:.0f} dB(A)": receptor["bands_db"] for receptor in loudest_receptors
    }:
        charts.append(
            _build_band_chart("Octave bands at the loudest receptors", "Sound level (dB)", bands_hz, levels_by_receptor)
        )
    return charts
