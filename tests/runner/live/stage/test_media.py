import numpy as np
import pytest
from PIL import Image, ImageDraw

from runner.live.stage.media import read_image


@pytest.mark.parametrize("mode", ["RGBA", "LA", "P"])
@pytest.mark.parametrize(("ink", "ground"), [(0, 255), (40, 255), (255, 0)])
def test_a_drawing_on_a_transparent_ground_is_visible(tmp_path, mode, ink, ground):
    drawing = Image.new("RGBA", (40, 40))
    ImageDraw.Draw(drawing).line((0, 20, 40, 20), fill=(ink, ink, ink, 255), width=3)
    drawing.convert(mode).save(tmp_path / "line.png")
    shown = np.asarray(read_image(tmp_path / "line.png"))
    assert (shown[20, 20, 0], shown[5, 5, 0]) == pytest.approx((ink, ground), abs=2)
