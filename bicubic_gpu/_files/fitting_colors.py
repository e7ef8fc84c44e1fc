"""Keeping colours what they are in a format that cannot say what the source said of them."""

from dataclasses import replace

from . import conversion
from .formats import Format
from .metadata import LINEAR, XYZ, Cicp
from .picture import Frame

_GREY_OR_RGB = ("L", "LA", "La", "RGB", "RGBA", "RGBa")


def fit_colors(frame: Frame, format: Format, notes: list[str]) -> Frame:
    metadata, name = frame.metadata, format.name
    is_lab = (frame.mode or "").startswith("CIE")
    if not format.has_colors or not (metadata.cicp or metadata.icc or is_lab or format.is_linear):
        return frame
    from . import colors  # which loads a colour engine

    if is_lab and format.modes is not None:
        notes.append(f"{name} cannot hold Lab: converted to sRGB")
        frame = _tagged(colors.lab_in_srgb(conversion.straightened(frame)), None)
    if format.is_linear and (frame.mode or "").startswith("CMYK"):
        notes.append(f"{name} cannot hold CMYK: converted to sRGB")
        frame = _tagged(conversion.in_srgb(conversion.straightened(frame), metadata.icc), None)
    if frame.mode not in _GREY_OR_RGB:
        return frame
    if frame.metadata.icc and "icc" not in format.metadata and not metadata.cicp:
        converted = colors.profile_applied(conversion.straightened(frame), frame.metadata.icc)
        if converted:
            notes.append("the colours are converted to sRGB through the profile")
            frame = converted
    cicp = frame.metadata.cicp
    if cicp and not colors.is_known(cicp):
        return frame
    if format.is_linear:
        as_it_is = cicp == LINEAR or (colors.is_linear(cicp) and format.can_say(cicp))
        if cicp is None and frame.pixels.dtype.name not in ("uint8", "uint16"):
            return frame  # numbers that nobody has called sRGB
        if not as_it_is:
            notes.append(f"{name} holds linear light: the colours are converted to it")
            frame = colors.in_linear_light(conversion.straightened(frame), cicp)
        return _tagged(
            frame, cicp if as_it_is and "cicp" in format.metadata else None, frame.metadata.icc
        )
    is_float = frame.pixels.dtype.kind == "f"
    keeps_floats = is_float and (not format.dtypes or "float32" in format.dtypes)
    if cicp is None or (format.can_say(cicp) and (keeps_floats or not is_float)):
        return frame
    if keeps_floats and (colors.is_linear(cicp) or format.has_linear_floats):
        if cicp != LINEAR:
            notes.append(
                f"{name} cannot name these colours: converted to linear light with sRGB's primaries"
            )
            frame = colors.in_linear_light(conversion.straightened(frame), cicp)
        return _tagged(frame, None if format.has_linear_floats else LINEAR)
    suits_profile = str(frame.mode).startswith("RGB") and not (is_float or colors.is_hdr(cicp))
    suits_profile = suits_profile and cicp.primaries != XYZ.primaries
    if "icc" in format.metadata and suits_profile:
        return _tagged(frame, None, frame.metadata.icc or colors.profile_for(cicp))
    kind = "HDR" if colors.is_hdr(cicp) else "linear" if colors.is_linear(cicp) else "its own"
    notes.append(f"{name} is written in sRGB: {kind} colours are converted, and may be clipped")
    return _tagged(colors.cicp_applied(conversion.straightened(frame), cicp), None)


def _tagged(frame: Frame, cicp: Cicp | None, icc: bytes | None = None) -> Frame:
    return replace(frame, metadata=replace(frame.metadata, cicp=cicp, icc=icc, light_levels=()))
