"""Telling a performer from the room and from their own shadow, and placing the outline between pixels.

A shadow dims the room without changing its hue, and fades out gradually. Clothes can do the first, above all in grey
footage, but they end at a sharp edge. So a dimmed patch is judged by what it borders on.
"""

import cv2
import numpy as np
from numba import njit

from quadrig.arrays import Array

_CHANGED = 5.0  # noise deviations
_LIGHT_WANDER = 0.025  # the share by which the room's brightness changes locally, as a person blocks and bounces light
_HUE_CHANGED = 5.0  # noise deviations
_RINGING, _BLEED = 0.15, 0.55  # shares of a strong change in luma and in chroma that a codec smears beside it
_BLEED_REACH = np.ones((9, 9), np.uint8)
_FAINT = 4.0  # times the least change that counts
_MOSTLY_FAINT = 0.2  # of the body around a bay
_MATCHED, _MOSTLY_MATCHED = 0.5, 0.4  # a true gap has this little change, in at least this share of its pixels
_SOFT_RIM = 2.8  # times the least change that counts, on average
_CLIPPED = 240  # bytes; white on white is no proof of a match
_BAY = 0.08  # the radius of the widest bay, over the root of the silhouette's area: about 6 cm
_HUE_WORTH = 3.0  # a change of hue is surer than one of light, which folds and shadows also make
_DARKEST_SHADOW = 0.5  # of the unshaded brightness
_SHARP = 0.055  # change of that share a pixel: steeper than a shadow's edge
_BLACK = 8.0  # bytes added to both sides of a ratio, to steady it in the dark
_OPEN_BORDER = 0.3  # a dimmed patch is a shadow if this share of its border fades into the room
_LOCALITY = 31  # pixels; about the width of a shadow
_ABOVE = 0.3  # pixels of body below, over the root of its area: about 20 cm
_SPECK = 0.03  # pieces smaller than this share of the largest are dropped
_FEWEST_PIXELS = 40
_PINHOLE = 12  # pixels
_FAINTEST = 8.0  # bytes of contrast that an outline needs to be placed by shade
_ROOM, _DIMMED, _BODY = 0, 1, 2
_NEIGHBOURS = np.ones((3, 3), np.uint8)
_BRIDGE = cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (5, 5))


def silhouette(picture: Array, room: Array, noise: Array, unrest: Array) -> Array:
    """(height, width) bytes of cover, from float32 Y, Cr and Cb of a picture and of the room at the same exposure."""
    ours, theirs = (cv2.GaussianBlur(image, (3, 3), 0) for image in (picture, room))
    ratio = (ours[..., 0] + _BLACK) / (theirs[..., 0] + _BLACK)
    nearby = cv2.dilate(cv2.convertScaleAbs(ours - theirs), _BLEED_REACH)
    kinds, change = _classify(ours, theirs, ratio, nearby, noise.astype(np.float32), np.ascontiguousarray(unrest))
    body: Array = cv2.morphologyEx((kinds == _BODY).view(np.uint8), cv2.MORPH_CLOSE, _NEIGHBOURS)
    body |= _dim_clothes(kinds, body)
    body |= _false_gaps(_holes(body), body, change)
    body = _without_specks(cv2.morphologyEx(body, cv2.MORPH_OPEN, _NEIGHBOURS))
    cover = _cover(picture, room, ratio, body, cv2.erode(body, _BRIDGE), cv2.dilate(body, _NEIGHBOURS))
    body = (cover >= 128).view(np.uint8)
    whole: Array = cv2.bitwise_or(body, _false_gaps(_bays(body, change), body, change))
    whole |= _false_gaps(_holes(whole), whole, change)
    hidden = whole - body
    seams = cv2.bitwise_and(cv2.dilate(hidden, _NEIGHBOURS), cv2.erode(whole, _NEIGHBOURS))
    cover[(hidden | seams) > 0] = 255
    return cover


def _dim_clothes(kinds: Array, body: Array) -> Array:
    """The dimmed patches that sharp edges enclose."""
    fence = cv2.morphologyEx(body, cv2.MORPH_CLOSE, _BRIDGE)
    dimmed = (kinds != _ROOM) & (fence == 0)
    count, labels = cv2.connectedComponents(dimmed.view(np.uint8), connectivity=4)
    border = dimmed & (cv2.erode(dimmed.view(np.uint8), _NEIGHBOURS) == 0)
    fading = border & (cv2.dilate(fence, _NEIGHBOURS) == 0)
    # A patch with much of the body straight below it is a pale shirt melting into a pale wall: shadows lie lower.
    below = np.cumsum(body[::-1], axis=0, dtype=np.uint16)[::-1]
    fading &= below < _ABOVE * np.sqrt(np.count_nonzero(kinds))
    clothes = np.bincount(labels[fading], minlength=count) < _OPEN_BORDER * np.bincount(labels[border], minlength=count)
    # Where a trouser leg is as dim as the shadow that it stands in, the two are one patch, and only part of it fades.
    fades, borders = (_count_around(pixels, _LOCALITY) for pixels in (fading, border))
    shadow = (2 * fades > borders) & (fades > _LOCALITY // 2)
    return ((_chosen(clothes, labels) & ~shadow) | ((kinds != _ROOM) & (fence > 0))).view(np.uint8)


def _without_specks(body: Array) -> Array:
    count, labels = cv2.connectedComponents(body)
    areas = np.bincount(labels[body > 0], minlength=count)
    return _chosen(areas >= max(_FEWEST_PIXELS, _SPECK * areas.max()), labels).view(np.uint8)


def _holes(body: Array) -> Array:
    filled = np.zeros_like(body)
    cv2.drawContours(filled, cv2.findContours(body, cv2.RETR_EXTERNAL, cv2.CHAIN_APPROX_SIMPLE)[0], -1, (1,), -1)
    return filled - body


def _bays(body: Array, change: Array) -> Array:
    """Inlets among parts of the body that barely differ from the room, as in a white shirt before a white wall."""
    reach = max(3, round(_BAY * np.sqrt(cv2.countNonZero(body))))
    faint = cv2.morphologyEx(((body > 0) & (change < _FAINT)).view(np.uint8), cv2.MORPH_OPEN, _NEIGHBOURS)
    doubtful = _count_around(faint, 2 * reach + 1) > _MOSTLY_FAINT * _count_around(body, 2 * reach + 1)
    if not doubtful.any():
        return np.zeros_like(body)
    grown = cv2.distanceTransform(1 - np.pad(body, reach + 1), cv2.DIST_L2, 3) <= reach
    closed = cv2.distanceTransform(grown.view(np.uint8), cv2.DIST_L2, 3)[reach + 1 : -reach - 1, reach + 1 : -reach - 1]
    return ((closed > reach) & doubtful & (body == 0)).view(np.uint8)


def _false_gaps(gaps: Array, body: Array, change: Array) -> Array:
    """Those gaps where the body only comes near the room's colour. A true gap matches the room, within a clear rim."""
    inside = gaps > 0
    if not inside.any():
        return gaps
    count, labels = cv2.connectedComponents(gaps, connectivity=4, ltype=cv2.CV_16U)
    areas, matched = np.bincount(labels[inside]), np.bincount(labels[inside], change[inside] < _MATCHED)
    owners = cv2.dilate(labels, _BRIDGE)
    rim = (body > 0) & (owners > 0)
    soft = np.bincount(owners[rim], change[rim] - _SOFT_RIM, count) < 0
    false = np.zeros_like(gaps)
    false[inside] = ((areas <= _PINHOLE) | (matched < _MOSTLY_MATCHED * areas) | soft)[labels[inside]]
    return false


def _count_around(pixels: Array, side: int) -> Array:
    return cv2.boxFilter(pixels.view(np.uint8), cv2.CV_32S, (side, side), normalize=False)


def _chosen(choices: Array, labels: Array) -> Array:
    """Each pixel's choice, from that of its component."""
    return np.take(choices, labels)


@njit(cache=True, nogil=True, error_model="numpy")
def _classify(
    picture: Array, room: Array, ratio: Array, nearby: Array, noise: Array, unrest: Array
) -> tuple[Array, Array]:
    """Each pixel's kind, and its change as a share of the least that counts."""
    height, width = ratio.shape
    kinds, change = np.zeros((height, width), np.uint8), np.zeros((height, width), np.float32)
    for y in range(height):
        up, down = max(y - 1, 0), min(y + 1, height - 1)
        for x in range(width):
            left, right, share = max(x - 1, 0), min(x + 1, width - 1), ratio[y, x]
            # A codec blurs the room's own edges differently from frame to frame.
            slack = 0.08 * (abs(room[y, right, 0] - room[y, left, 0]) + abs(room[down, x, 0] - room[up, x, 0]))
            least = max(_CHANGED * noise[0], _LIGHT_WANDER * room[y, x, 0], 3 * unrest[y, x]) + slack
            least = max(least, _RINGING * nearby[y, x, 0])
            light, hue = abs(picture[y, x, 0] - room[y, x, 0]) / least, 0.0
            for c in (1, 2):
                tint = room[y, x, c] - 128
                slack = 0.5 * (abs(room[y, right, c] - room[y, left, c]) + abs(room[down, x, c] - room[up, x, c]))
                allowed = max(_HUE_CHANGED * noise[c] + slack + 0.06 * abs(tint), _BLEED * nearby[y, x, c])
                hue += ((picture[y, x, c] - 128 - min(share, 1.0) * tint) / allowed) ** 2
            change[y, x] = max(light, np.sqrt(hue) * (_HUE_WORTH if hue > 1 else 1))
            if min(picture[y, x, 0], room[y, x, 0]) > _CLIPPED:
                change[y, x] = max(change[y, x], _MATCHED)
            if change[y, x] > 1:
                slope = ((ratio[y, right] - ratio[y, left]) ** 2 + (ratio[down, x] - ratio[up, x]) ** 2) / 4
                dimmed = hue < 1 and _DARKEST_SHADOW < share < 1 and slope < _SHARP**2
                kinds[y, x] = _DIMMED if dimmed else _BODY
    return kinds, change


@njit(cache=True, nogil=True, error_model="numpy")
def _cover(picture: Array, room: Array, ratio: Array, body: Array, inner: Array, outer: Array) -> Array:
    """Near the outline, where each pixel lies between the (perhaps shaded) room and the body just inside.

    A threshold alone is fat where contrast is high and thin where it is low; half way between the two is neither.
    """
    height, width = body.shape
    cover, near = body * np.uint8(255), np.zeros(3)
    for y in range(height):
        for x in range(width):
            if inner[y, x] or not outer[y, x]:
                continue
            near[:] = 0
            total, shade, outside = 0.0, 1e-3, 1e-3
            for v in range(max(y - 3, 0), min(y + 4, height)):
                for u in range(max(x - 3, 0), min(x + 4, width)):
                    if body[v, u]:
                        weight = (1.0 if inner[v, u] else 1e-3) / (1 + (v - y) ** 2 + (u - x) ** 2) ** 2
                        total += weight
                        for c in range(3):
                            near[c] += weight * picture[v, u, c]
                    elif not outer[v, u]:
                        shade, outside = shade + ratio[v, u], outside + 1
            along, length = 0.0, 0.0
            for c in range(3):
                zero, weight = (128.0, 0.5) if c else (-_BLACK, 1.0)  # colour is stored at half size
                behind = zero + (room[y, x, c] - zero) * shade / outside
                span = near[c] / total - behind
                along, length = along + weight * span * (picture[y, x, c] - behind), length + weight * span**2
            share = (along + _FAINTEST**2 * body[y, x]) / (length + _FAINTEST**2)
            cover[y, x] = round(255 * min(max(share, 0.0), 1.0))
    return cover
