"""The US English acoustic model that comes with pocketsphinx, as arrays.

pocketsphinx's own search gives one path in whole frames, and loses it to pruning. Scoring its
model here allows a search that cannot fail, adaptation to the speaker, and soft boundaries.
"""

import struct
from functools import cache
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from pocketsphinx import get_model_path

from decoding.threads import in_threads

STATES_PER_PHONE = 3
_STREAMS, _GAUSSIANS, _CEPSTRA = 3, 128, 13
_WEIGHT_STEP = 1024 * np.log(1.0001)
_PHONE = np.dtype([("sequence", "<i4"), ("transitions", "<i4"), ("context", "u1", 4)])
_LEAST_VARIANCE = 1e-4
_FRAMES_AT_ONCE = 250  # Their densities stay in the processor's cache.

# Leaving the cepstra as they are counts for this many frames, so that little speech changes little.
_PRIOR_FRAMES = 100


class AcousticModel:
    """Each phone has three states. A state's sound, its senone, mixes its phone's Gaussians."""

    def __init__(self, folder: Path) -> None:
        self._read_definition((folder / "mdef").read_bytes())
        shape = (len(self.phones), _STREAMS, _GAUSSIANS, _CEPSTRA)
        means = _read_floats(folder / "means", shape)
        variances = _read_floats(folder / "variances", shape)
        precisions = 1 / np.maximum(variances, _LEAST_VARIANCE)
        scaled = means * precisions
        constant = (np.log(precisions) - means * scaled).sum(axis=3, keepdims=True) / 2
        self._quadratic = np.concatenate([-precisions / 2, scaled, constant], axis=3)
        self._precisions, self._scaled_means = precisions.mT, scaled.mT
        # Gaussians that collapsed in training match one exact frame, and no speech.
        self._quadratic[(variances < _LEAST_VARIANCE).any(axis=3)] = [0] * 2 * _CEPSTRA + [-1e6]
        size = _STREAMS * _GAUSSIANS * len(self._phone_of)
        steps = np.frombuffer((folder / "sendump").read_bytes()[-size:], np.uint8)
        weights = np.exp(-_WEIGHT_STEP * np.arange(256)).astype(np.float32)
        self._weights = weights[steps.reshape(_STREAMS, _GAUSSIANS, -1).transpose(2, 0, 1)]

    def _read_definition(self, content: bytes) -> None:
        place = 12 + struct.unpack_from("<i", content, 8)[0]
        bases, phones, _, _, senones, _, _, _, nodes, _ = struct.unpack_from("<10i", content, place)
        names = content[place + 40 : place + 1000].split(b"\0")[:bases]
        self.phones = {name.decode(): index for index, name in enumerate(names)}
        place += 40 + sum(len(name) + 1 for name in names)
        place += -place % 4 + 8 * nodes
        table = np.frombuffer(content, _PHONE, phones, place)
        sequences = np.frombuffer(content, "<i2", offset=place + table.nbytes + 4)
        self._senones = sequences.reshape(-1, STATES_PER_PHONE)[table["sequence"]]
        self._in_context = np.full((4, bases, bases, bases), -1, np.int32)
        self._in_context[tuple(table["context"][bases:].T)] = np.arange(bases, phones)
        self._phone_of = np.zeros(senones, np.intp)
        self._phone_of[self._senones] = np.r_[:bases, table["context"][bases:, 1]][:, None]

    def senones(
        self, left: str, phone: str, right: str, begins_word: bool, ends_word: bool
    ) -> list[int]:
        """The states of a phone between two others."""
        base = self.phones[phone]
        by_position = self._in_context[:, base, self.phones[left], self.phones[right]].tolist()
        choices = (by_position[begins_word + 2 * ends_word], *by_position, base)
        return list(self._senones[next(index for index in choices if index >= 0)].tolist())

    def plain_senones(self, phone: str) -> list[int]:
        return list(self._senones[self.phones[phone]].tolist())

    def score(
        self, features: NDArray[np.float32], senones: NDArray[np.intp]
    ) -> NDArray[np.float32]:
        """Log likelihoods, senones by frames. `features` is streams by cepstra by frames."""
        distinct, back = np.unique(senones, return_inverse=True)
        scores = np.empty((len(distinct), features.shape[2]), np.float32)
        phones = self._phone_of[distinct]
        rows_of = {phone: np.flatnonzero(phones == phone) for phone in np.unique(phones).tolist()}
        weights = {p: self._weights[distinct[rows]].swapaxes(0, 1) for p, rows in rows_of.items()}

        def fill(first: int) -> None:
            frames = slice(first, first + _FRAMES_AT_ONCE)
            terms = _terms(features[:, :, frames])
            for phone, rows in rows_of.items():
                densities, best = self._densities(phone, terms)
                scores[rows, frames] = (np.log(weights[phone] @ densities) + best).sum(axis=0)

        in_threads(fill, range(0, features.shape[2], _FRAMES_AT_ONCE))
        return scores[back]

    def expectations(
        self, features: NDArray[np.float32], senones: NDArray[np.intp]
    ) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """The features that each frame's senone expects, and their precisions."""
        terms = _terms(features)
        expected, precisions = np.empty_like(features), np.empty_like(features)
        for phone in np.unique(self._phone_of[senones]):
            frames = np.flatnonzero(self._phone_of[senones] == phone)
            shares = self._densities(phone, terms[:, :, frames])[0]
            shares *= self._weights[senones[frames]].transpose(1, 2, 0)
            shares /= shares.sum(axis=1, keepdims=True)
            precisions[:, :, frames] = self._precisions[phone] @ shares
            expected[:, :, frames] = self._scaled_means[phone] @ shares
        return expected / precisions, precisions

    def _densities(
        self, phone: int, terms: NDArray[np.float32]
    ) -> tuple[NDArray[np.float32], NDArray[np.float32]]:
        """Each Gaussian's density as a share of the best one's, and the log of the best."""
        logs = self._quadratic[phone] @ terms
        best = logs.max(axis=1, keepdims=True)
        logs -= best
        # The floor keeps denormal numbers, which are slow, out of the products.
        return np.exp(np.maximum(logs, np.float32(-40), out=logs), out=logs), best


@cache
def english_model() -> AcousticModel:
    return AcousticModel(Path(get_model_path("en-us/en-us")))


def _terms(features: NDArray[np.float32]) -> NDArray[np.float32]:
    return np.concatenate([features**2, features, np.ones_like(features[:, :1])], axis=1)


def _read_floats(path: Path, shape: tuple[int, ...]) -> NDArray[np.float32]:
    """The array that ends a Sphinx parameter file, just before its checksum."""
    return np.frombuffer(path.read_bytes()[-4 * np.prod(shape) - 4 : -4], "<f4").reshape(shape)


def fit_transform(features: NDArray[np.float32], senones: NDArray[np.intp]) -> NDArray[np.float32]:
    """The affine map of the cepstra that makes these frames likeliest under their senones.

    This is constrained maximum-likelihood linear regression, solved a row at a time.
    """
    streams, cepstra, frames = features.shape
    offset = np.zeros((streams, 1, frames))
    offset[0] = 1  # Slopes and curvatures have none.
    given, expected, precisions = (
        np.concatenate(list(values), axis=1, dtype=np.float64)
        for values in (
            np.concatenate([features, offset], axis=1),
            *english_model().expectations(features, senones),
        )
    )
    transform = np.eye(cepstra, cepstra + 1)
    for row, precision in enumerate(precisions):
        scatter = (given * precision) @ given.T
        prior = np.diag(scatter.diagonal() * _PRIOR_FRAMES / frames + 1e-6)
        inverse = np.linalg.inv(scatter + prior)
        pull = given @ (expected[row] * precision) + prior[row]
        cofactors = np.r_[np.linalg.inv(transform[:, :-1])[:, row], 0]
        # The determinant's share of the likelihood stops the features from shrinking to a point.
        square, linear = cofactors @ inverse @ cofactors, cofactors @ inverse @ pull
        weight = (np.sqrt(linear**2 + 4 * square * streams * frames) - linear) / (2 * square)
        transform[row] = inverse @ (weight * cofactors + pull)
    return transform.astype(np.float32)


def transformed(
    features: NDArray[np.float32], transform: NDArray[np.float32]
) -> NDArray[np.float32]:
    moved = transform[:, :-1] @ features
    moved[0] += transform[:, -1:]
    return moved
