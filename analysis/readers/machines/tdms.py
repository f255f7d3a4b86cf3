"""National Instruments' TDMS files."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

import numpy as np

from analysis.arrays import FloatArray
from analysis.errors import InputError
from analysis.readers.columns import Column
from analysis.readers.machines.source import ReadOptions, Source

_ROWS_PER_BLOCK = 200_000


@contextmanager
def _refusing(path: Path) -> Iterator[None]:
    try:
        yield
    except InputError:
        raise
    except Exception as error:  # a damaged file raises many unrelated types
        raise InputError(f"{path}: is no readable TDMS file ({str(error)[:100]}); restore it from a copy") from None


def tdms_sources(path: Path, file: IO[bytes], options: ReadOptions) -> list[Source]:
    """A source for each group that has channels of numbers."""
    from nptdms import TdmsFile
    from nptdms.log import log_manager

    log_manager.set_level(logging.ERROR)  # it would print what is said here in plainer words
    with _refusing(path):
        tdms = TdmsFile.open(file)
        sources: list[Source] = [_Group(path, tdms, group, options) for group in tdms.groups()]
        return [source for source in sources if source.columns]


class _Group(Source):
    def __init__(self, path: Path, tdms: Any, group: Any, options: ReadOptions) -> None:
        super().__init__(path, "NI TDMS", group.name)
        self._options = options
        self._channels = [channel for channel in group.channels() if len(channel) and channel.dtype.kind in "fiu"]
        units = [str(channel.properties.get("unit_string", "")).strip() for channel in self._channels]
        self.columns = tuple(map(Column.titled, range(len(units)), [c.name for c in self._channels], units))
        self.first_values = {index: float(channel[0]) for index, channel in enumerate(self._channels)}
        self.facts = [[name, *str(value).split()] for name, value in (tdms.properties | group.properties).items()]
        if any("wf_increment" in channel.properties for channel in self._channels):
            self.first_values[len(self.columns)] = 0.0
            self.columns += (Column(len(self.columns), "wf_increment", "waveform time", "s"),)
        if tdms.file_status.incomplete_final_segment:
            self.warnings.append("The file is cut short, so its last samples may be missing.")

    def blocks(self, indices: Sequence[int], labelled: int | None = None) -> Iterator[FloatArray]:
        channels = [self._channels[index] for index in indices if index < len(self._channels)]
        increments = {channel.properties.get("wf_increment") for channel in channels} - {None}
        count, most = min(map(len, channels)), max(map(len, channels))
        if len(increments) > 1 or count < 0.9 * most:
            names = ", ".join(f"'{channel.name}' ({len(channel):,})" for channel in channels)
            cure = "leave the slower out, as with --column strain="
            raise InputError(f"{self}: the channels {names} were not sampled together; {cure}")
        increment = next(iter(increments), np.nan)
        offset = channels[0].properties.get("wf_start_offset", 0.0)
        size = self.path.stat().st_size
        for start in range(0, count, _ROWS_PER_BLOCK):
            end = min(start + _ROWS_PER_BLOCK, count)
            with _refusing(self.path):
                time = offset + increment * np.arange(start, end)
                rows = [self._channels[i][start:end] if i < len(self._channels) else time for i in indices]
                block = np.array(rows, dtype=np.float64)
            yield np.where(np.isfinite(block), block, np.nan)
            self._options.advance(size * (end - start) // count)
