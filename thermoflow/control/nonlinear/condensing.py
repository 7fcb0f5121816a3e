"""Eliminates the collocation unknowns of every mode from a linearised problem."""

from __future__ import annotations

from typing import Any

import numpy as np
import scipy.sparse

from thermoflow.control.nonlinear.transcription import Transcription
from thermoflow.solvers.compiled import Pattern


class Condensing:
    """Each mode's way across each interval is a small square system of its own, so all are solved at once.

    What is left has one state per interval, however many modes there are. `jacobian` is the pattern of all
    rows by all unknowns.
    """

    def __init__(self, problem: Transcription, jacobian: Pattern) -> None:
        tracks, stages = problem.stage.inner_blocks, np.arange(problem.intervals)[:, None, None]
        size = tracks[0][0].stop - tracks[0][0].start if tracks else 0
        shape = problem.intervals * len(tracks), size

        def spread(side: int, stride: int) -> np.ndarray:
            firsts = np.array([track[side].start for track in tracks], int)[:, None]
            return (stages * stride + firsts + np.arange(size)).reshape(shape)

        self._rows, self._inner = spread(0, problem.height), spread(1, problem.width)
        height, width = jacobian.shape
        self.rows = np.setdiff1d(np.arange(height), self._rows)
        """The rows that remain."""
        self.unknowns = np.setdiff1d(np.arange(width), self._inner)
        """The unknowns that remain."""
        row_place, column_place = _places(self._rows, height), _places(self._inner, width)
        self._entries = np.flatnonzero(row_place[jacobian.rows] >= 0)
        block, row = np.divmod(row_place[jacobian.rows[self._entries]], max(size, 1))
        columns = jacobian.columns[self._entries]
        is_outer = column_place[columns] < 0
        # The outer unknowns that a block reads get the columns after its own, in order.
        pairs, pair = np.unique(block[is_outer] * width + columns[is_outer], return_inverse=True)
        reader, read = np.divmod(pairs, width)
        rank = np.arange(len(pairs)) - np.searchsorted(reader, reader)
        column = column_place[columns] % max(size, 1)
        column[is_outer] = size + rank[pair]
        self._blocks = np.zeros((*shape, size + rank.max(initial=-1) + 2))
        self._targets = np.ravel_multi_index((block, row, column), self._blocks.shape) if size else block

        sources = np.ravel_multi_index(
            (reader[:, None], np.arange(size), rank[:, None]),
            (shape[0] or 1, size or 1, self._blocks.shape[2] - size),
        ).ravel()
        count, outer = len(self.unknowns), _places(self.unknowns, width)
        where = (
            np.append(self._inner[reader], self.unknowns),
            np.append(np.repeat(outer[read], size), np.arange(count)),
        )
        order = np.append(sources + 2, np.ones(count, int))
        self._expansion = scipy.sparse.csr_matrix((order.astype(float), where), shape=(width, count))
        self._order = self._expansion.data.astype(int) - 1

    def __call__(self, entries: np.ndarray, residuals: np.ndarray) -> tuple[Any, np.ndarray]:
        """T and t, such that every step T s + t meets the linearised equations of the modes."""
        blocks, size = self._blocks, self._rows.shape[1]
        blocks.ravel()[self._targets] = entries[self._entries]
        blocks[:, :, -1] = residuals[self._rows]
        solved = -np.linalg.solve(blocks[:, :, :size], blocks[:, :, size:])
        self._expansion.data = np.append(1.0, solved)[self._order]
        offset = np.zeros(self._expansion.shape[0])
        offset[self._inner] = solved[:, :, -1]
        return self._expansion, offset


def _places(members: np.ndarray, count: int) -> np.ndarray:
    """Where each of `count` numbers stands among `members`, or -1."""
    places = np.full(count, -1)
    places[members.ravel()] = np.arange(members.size)
    return places
