"""The view's arithmetic and its controls, with no GL and no window."""

import numpy as np
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from support import python

from bicubic_gpu._files.picture import Frame
from bicubic_gpu._viewer.camera import MAX_ZOOM, Camera
from bicubic_gpu._viewer.controls import Controls
from bicubic_gpu._viewer.frames import Shown
from bicubic_gpu._viewer.overlay import status
from bicubic_gpu._viewer.scene import Scene, Settings

sizes = st.tuples(st.integers(1, 9000), st.integers(1, 9000))
points = st.tuples(st.integers(0, 799), st.integers(0, 599))
CAMERA = Camera((4000, 3000), (800, 600))


def scene_of(pixels):
    scene = Scene(Camera(pixels.shape[1::-1], (800, 600)), Shown(Frame(pixels, None)))
    return scene, Controls(scene)


def test_the_arithmetic_needs_no_gl():
    program = """
        import sys
        import bicubic_gpu._viewer.camera, bicubic_gpu._viewer.controls
        print({"moderngl", "glfw"} & set(sys.modules))
    """
    assert python(program) == "set()"


@given(sizes, sizes)
def test_fit_shows_the_whole_image_centred_and_as_large_as_it_can(image, window):
    camera = Camera(image, window)
    x, y = camera.picture
    assert len(x) == window[0] or len(y) == window[1] or camera.zoom == MAX_ZOOM
    assert abs(x.start - (window[0] - x.stop)) <= 1 and abs(y.start - (window[1] - y.stop)) <= 1
    assert abs(len(x) - image[0] * camera.zoom) <= 1 and abs(len(y) - image[1] * camera.zoom) <= 1


@given(points, st.floats(0.3, 256), st.floats(0.3, 256))
def test_zooming_keeps_the_pixel_under_the_cursor(cursor, first, second):
    before = CAMERA.zoomed(first)
    moved = np.subtract(before.zoomed(second, cursor).pixel_at(cursor), before.pixel_at(cursor))
    assert np.abs(moved).max() <= 1 + 1 / min(first, second)


def test_zoom_runs_from_fit_to_256():
    assert CAMERA.zoomed(1e6).zoom == 256
    assert CAMERA.zoomed(8, (3, 3)).zoomed(1e-6, (700, 9)) == CAMERA
    assert Camera((10, 10), (800, 600)).zoomed(1).picture.size == (10, 10)


@given(points, points)
def test_dragging_carries_the_image_with_the_cursor(start, end):
    camera = CAMERA.zoomed(3)
    assert camera.dragged(np.subtract(end, start)).pixel_at(end) == camera.pixel_at(start)


@given(st.floats(0.2, 256), st.floats(-1e7, 1e7), st.floats(-1e7, 1e7))
def test_the_image_cannot_be_dragged_out_of_reach(zoom, dx, dy):
    assert min(CAMERA.zoomed(zoom).dragged((dx, dy)).picture.size) >= 47


@given(sizes)
def test_resizing_the_window_keeps_the_middle_or_the_fit(window):
    assume(min(window) > 100)
    camera = CAMERA.zoomed(5, (100, 100))
    after = camera.resized(camera.image, window)
    assert (after.zoom, after.centre) == (5, camera.centre)
    assert CAMERA.resized(CAMERA.image, window).zoom == Camera(CAMERA.image, window).fit_zoom


@pytest.mark.parametrize(
    ("keys", "settings"),
    [
        ("k", Settings("spline")),
        ("K", Settings("nearest")),
        ("aaaaa", Settings(a=-0.75)),
        ("kA", Settings(a=-0.45)),
        ("mlr", Settings(mode="separable", linear_light=True, overshoot="antiring")),
        ("mmmllrr", Settings()),
    ],
)
def test_keys_change_the_settings(keys, settings):
    scene, controls = scene_of(np.zeros((60, 80, 1), "u1"))
    for key in keys:
        controls.key(key.lower(), key.isupper())
    assert [scene.sides[side] for pane in scene.panes() for side in pane.sides] == [settings]


def test_the_divider_is_dragged_and_each_side_has_its_settings():
    scene, controls = scene_of(np.zeros((60, 80, 1), "u1"))
    for key in ("d", "tab", "l"):
        controls.key(key)
    controls.move((403, 10))
    controls.press()
    controls.move((200, 90))
    found = [(pane.sides, pane.place.x) for pane in scene.panes()]
    assert found == [((0,), range(200)), ((1,), range(200, 800))]
    assert scene.sides == [Settings("nearest", linear_light=True), Settings()]


def test_the_overlay_gives_the_source_value_under_the_cursor():
    scene, controls = scene_of(np.arange(4800, dtype="u2").reshape(60, 80, 1))
    controls.move((35, 21))
    scene.names, scene.place = ("scans/a.tif",), "2/9"
    facts = ["2/9", "80 x 60", "1000%", "range 0 to 4799", "cubic", "uint16"]
    assert status(scene) == ("a.tif", facts, "(3, 2) = 163")
