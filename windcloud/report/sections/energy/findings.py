"""The findings on the best spacing."""

from collections.abc import Iterator

from windcloud.report.reading import Published


def spacing(published: Published) -> Iterator[str]:
    for area, own in published.figures("spacing").items():
        if "peak_spacing" not in own:
            yield f"Area {area} has no sound peak of power in winter or in summer; see the notes."
            continue
        sentence = (
            f"In the mean winds of winter and summer, area {area} gives the most power with "
            f"turbines {own['peak_spacing']:.1f} rotor diameters apart"
        )
        if closest := own.get("climate_spacing"):
            sentence += f". Over all its winds, the best spacing tried is {closest:.1f}"
        yield f"{sentence}. The most power is seldom the cheapest."
