"""One device's findings, rows and advice as plain text, for `ancpkg.report.terminal`."""

from ancpkg.report.device_page import DevicePage
from ancpkg.report.text import Row, band_name, counted, without_folders


def overview(page: DevicePage) -> Row:
    """The text is ASCII but for the user's own names, so that any terminal can show it."""
    table, answer = page.table, page.answer
    paths = counted(table["paths"], f"{table['origin']} path")
    band = band_name(table["band_hz"])
    quantised = [row for row in table["rows"] if row["form"] == "quantised"]
    rows = [_cells(page, row) for row in quantised]
    advice = [*answer.steps, answer.certainty, *answer.remarks]
    if table["origin"] == "simulated":
        advice.append("These paths are simulated, so none of this holds for a real headphone.")
    model = page.chosen_model
    if model and page.hybrid and (hybrid := page.held_out_hybrid(model)) and hybrid["hybrid_db"]:
        advice.append(
            f"With feedforward, held-out wearers get {hybrid['hybrid_db'][0]:.1f} dB from "
            f"{band_name(page.hybrid['bands_hz'][0])}."
        )
    if model and answer.ships:
        advice += [f"The files are in {page.exports_folder(model)}.", *page.export_notes(model)]
    return {
        "title": f"{page.device.name}: {paths}, {counted(page.wearers, 'wearer')}",
        "findings": [finding.warning for finding in page.findings],
        "headings": list(rows[0]),
        "rows": [list(row.values()) for row in rows],
        "caption": f"Predicted for the quantised filters; attenuation from {band}.",
        "failures": [
            f"{row['model']}: {without_folders(row['reason'])}"
            for row in quantised
            if row["reason"]
        ],
        "level": answer.level,
        "headline": answer.headline,
        "advice": advice,
    }


def _cells(page: DevicePage, row: Row) -> dict[str, str]:
    def cell(value: float | None, digits: str = ".1f", unit: str = "dB") -> str:
        return "-" if value is None else f"{value:{digits}} {unit}"

    validation = page.candidates[row["model"]].validation if row["verdict"] == "passed" else None
    return {
        "model": row["model"],
        "verdict": row["verdict"],
        "attenuation": cell(row["attenuation_db"]),
        "peak": cell(row["peak_db"]),
        "gain\nmargin": cell(row["gain_margin_db"]),
        "phase\nmargin": cell(row["phase_margin_degrees"], ".0f", "deg"),
        "held-out\npeak": cell(validation.peak_db if validation else None),
    }
