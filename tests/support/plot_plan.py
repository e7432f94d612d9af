"""An invented plot plan: 2 m per pixel, with the site's origin 50 pixels from its lower left corner."""

import io

from PIL import Image, ImageDraw

CALIBRATION_POINTS = [{"x_px": 50, "y_px": 150, "x_m": 0, "y_m": 0}, {"x_px": 350, "y_px": 150, "x_m": 600, "y_m": 0}]


def build_plot_plan_image(image_format="PNG", size=(400, 200), **options):
    image, file = Image.new("RGB", size, "white"), io.BytesIO()
    ImageDraw.Draw(image).rectangle((50, 80, 160, 150), outline="black")
    image.save(file, image_format, **options)
    return file.getvalue()
