"""What the caller owns: inputs are read in time, and `out` is right or refused."""

import io
import types
from multiprocessing.shared_memory import SharedMemory

import numpy as np
import pytest
from PIL import Image, ImageSequence
from support import noise

from bicubic_gpu._api import calls


def test_each_page_keeps_its_own_mode_palette_and_info(resampler):
    pages = [Image.new("P", (32, 32)), Image.new("L", (32, 32), 9), Image.new("P", (32, 32))]
    pages[0].putpalette((255, 0, 0))
    pages[2].putpalette((0, 0, 255))
    pages[0].save(file := io.BytesIO(), "TIFF", save_all=True, append_images=pages[1:])
    frames = ImageSequence.Iterator(Image.open(file))
    results = resampler.resize_many(frames, (4, 4), kernel="nearest", keep_palette=True)
    found = [(one.mode, one.convert("RGB").getpixel((0, 0))) for one in results]
    assert found == [("P", (255, 0, 0)), ("L", (9, 9, 9)), ("P", (0, 0, 255))]


@pytest.mark.parametrize("cheap", [0, 2**24], ids=["waited for", "copied"])
def test_a_buffer_and_the_arguments_may_change_while_results_are_drawn(
    resampler, monkeypatch, cheap
):
    monkeypatch.setattr(calls, "_CHEAP_COPY_BYTES", cheap)
    buffer, size = np.empty((900, 900), "u1"), [300, 200]

    def frames():
        for value in range(5):
            buffer[...] = value
            yield buffer

    results = resampler.resize_many(frames(), size)
    size[0] = 7
    for value, result in enumerate(results):
        buffer[...] = 99
        assert result.shape == (200, 300) and (result == value).all()


def test_out_may_be_another_map_of_the_source(engine, tmp_path):
    image = noise((700, 500, 3), "u1")
    wanted = engine.shift(image, (0.5, 20.5))
    np.save(path := tmp_path / "a.npy", image)
    out = np.load(path, mmap_mode="r+")
    assert engine.shift(np.load(path, mmap_mode="r"), (0.5, 20.5), out=out) is out
    assert (out == wanted).all()

    first = SharedMemory(create=True, size=image.nbytes)
    second = SharedMemory(first.name)
    source, out = (np.ndarray(image.shape, "u1", one.buf) for one in (first, second))
    source[...] = image
    is_right = (engine.shift(source, (0.5, 20.5), out=out) == wanted).all()
    first.unlink()
    assert is_right


@pytest.mark.filterwarnings("ignore::PendingDeprecationWarning")
def test_out_of_any_kind_is_filled_or_refused(engine):
    image = noise((6, 6), "f4")
    wanted = engine.resize(image, (8, 8))
    for out in np.matrix(np.zeros((8, 8), "f4")), np.ma.masked_all((8, 8), "f4"):
        assert engine.resize(image, (8, 8), out=out) is out
        assert not np.ma.is_masked(out) and (np.asarray(out) == wanted).all()
    with pytest.raises(ValueError, match="hard mask"):
        engine.resize(image, (8, 8), out=np.ma.masked_all((8, 8), "f4").harden_mask())
    windows = np.lib.stride_tricks.sliding_window_view(np.zeros(15, "f4"), 8, writeable=True)
    with pytest.raises(ValueError, match="share memory"):
        engine.resize(image, (8, 8), out=windows)


def test_another_librarys_mask_is_used(engine):
    sky = np.full((20, 20), 30, "f4")
    sky[5, 5] = 60_000
    result = engine.resize(types.SimpleNamespace(data=sky, mask=sky > 100), scale=2)
    assert result.mask.sum() == 4 and np.abs(result - 30).max() < 1e-4


@pytest.mark.parametrize("layout", ["NHWC", "NCHW", "NNHW"])
def test_a_batch_of_no_images_gives_no_images(engine, layout):
    shape = {"NHWC": (0, 4, 6, 3), "NCHW": (0, 3, 4, 6), "NNHW": (2, 0, 4, 6)}[layout]
    none, wanted = np.empty(shape, "u1"), tuple({4: 8, 6: 12}.get(n, n) for n in shape)
    assert engine.resize(none, scale=2, layout=layout).shape == wanted
    assert engine.rotate(none, 30, layout=layout).shape == shape
    if hasattr(engine, "upload"):
        assert engine.resize(engine.upload(none, layout=layout), scale=2).numpy().shape == wanted
