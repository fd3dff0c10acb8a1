"""The particle filter on 17 degrees of freedom, with the likelihood of Azad et al., equation 10."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from quadrig.body import kinematics, upper_body
from quadrig.body.particle_batch import ParticleBatch
from quadrig.body.skeleton import ORIENTATION, POSITION, SIDES
from quadrig.core.arrays import Array
from quadrig.cues.distance import Distance
from quadrig.cues.edges import BodyCones, part_means
from quadrig.methods.stereo.observations import Observation
from quadrig.methods.stereo.rig import Rig
from quadrig.methods.stereo.skin_blobs import label
from quadrig.settings import Settings
from quadrig.solvers.particle_filter import Annealing
from quadrig.solvers.pose_filter import BatchCost, PoseFilter
from quadrig.upper.solve import Start

_PARTICLES = 1000
_SEGMENTS = ("Spine", "Spine1", *(side + part for side in SIDES for part in ("Arm", "ForeArm")))
_SAMPLES = 6  # on each side of a part
_BLUR = 5  # pixels across the Gaussian that spreads the gradients
_SIGMA_G, _SIGMA_R, _SIGMA_D = 0.1, 0.25, 0.02  # the paper's sigma g, sigma r and (in metres) sigma d; it gives none
_STRIPES = (0.25, 0.7)  # of a part's radius, where the region cue samples it
_NOISE = np.where(upper_body.ARMS, 0.1, 0.03) * upper_body.DOFS_17  # metres and radians, in a 25th of a second
_NOISE[POSITION], _NOISE[ORIENTATION] = 0.012, 0.03


@dataclass(frozen=True)
class Estimate:
    pose: Array  # (POSE_SIZE,)


class PublishedTracker:
    """A `Tracker` of observations: a plain particle filter, which converges from an upright pose."""

    def __init__(self, rig: Rig, start: Start, settings: Settings) -> None:
        self._rig, self._model, self._pose, self._region = rig, start.model, start.pose, settings.region_cue
        body, layers = start.model.shape.body, settings.layers or 1
        self._parts, self._skin = BodyCones.of(body, _SEGMENTS), upper_body.SKIN.on(body)
        annealing = Annealing(layers, settings.particles or _PARTICLES, None if layers == 1 else 0.1, 0.4)
        first = upper_body.STANDING if start.pose is None else start.pose
        self._filter = PoseFilter(body, first, annealing, np.random.default_rng(settings.seed))
        self._spread = _NOISE * (25 / rig.take.fps) ** 0.75

    def step(self, observed: Observation) -> Estimate:
        """The mean of the particles."""
        upright = self._model.upright(observed.evidence)
        if self._pose is None:
            self._pose = upright
            self._filter.reset(upright)
        expected = kinematics.forward(self._model.shape.body, np.stack([self._pose, upright])).points(self._skin)
        # The filter may have strayed too far from a blob to claim it, so an upright pose has its say too.
        labels = (label(observed.blobs, observed.areas, each, self._rig.origin) for each in expected)
        targets = min(labels, key=lambda each: np.isnan(each).sum())
        cues: list[BatchCost] = [self.edge_cue(observed), Distance(self._skin, targets, _SIGMA_D)]
        cues += [self.region_cue(observed)] if self._region else []
        self._pose = self._filter.step(cues, self._spread, upper_body.UPPER_JOINTS)
        return Estimate(self._pose)

    def edge_cue(self, observed: Observation) -> BatchCost:
        """Equation 6, in both pictures."""
        return partial(self._map_cost, [self._parts], observed.gradient_maps(_BLUR), _SIGMA_G)

    def region_cue(self, observed: Observation) -> BatchCost:
        """Equation 3, in both pictures."""
        stripes = [replace(self._parts, radii=self._parts.radii * share) for share in _STRIPES]
        return partial(self._map_cost, stripes, list(observed.shirts.astype(np.float32)), _SIGMA_R)

    def _map_cost(self, stripes: list[BodyCones], maps: list[Array], sigma: float, batch: ParticleBatch) -> Array:
        """Each particle's cost from the mean of the two cameras' `maps` along the parts' sides."""
        views = zip(self._rig.cameras, maps, strict=True)
        means = [part_means(batch, parts, camera, image, _SAMPLES) for camera, image in views for parts in stripes]
        return (1 - np.mean(means, axis=(0, 1))) / sigma**2
