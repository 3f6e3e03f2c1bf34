"""Writing a results file. docs/reference/results.md describes the format."""

import json
import re
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import BinaryIO

import h5py
import numpy as np

from migrasim.arrays import Ints
from migrasim.results.factors import FACTORS, factor_frame
from migrasim.results.hdf5 import FILTERS, packed, put_chunks, put_frame, put_text
from migrasim.results.manifest import FORMAT_VERSION, Manifest
from migrasim.results.measures import STORED
from migrasim.results.replicate import BY_PLACE, BY_YEAR, Finished
from migrasim.rules.scenarios import rule_names
from migrasim.scenario import storage
from migrasim.scenario.loading import Scenario

NO_TRAJECTORIES = "Trajectories are not stored"
_TAKEN_NAMES = {
    *("unmet_exits", "initial_stock", "year_end", "row", "byte"),
    *("manifest", "scenario", "places", "trajectories", FACTORS),
}


def write_results(
    target: Path | BinaryIO, scenario: Scenario, replicates: Iterable[Finished]
) -> None:
    """Write a whole results file from a scenario and its finished replicates."""
    # From this version on HDF5 checksums its own structures.
    with h5py.File(target, "w", libver=("v110", "v110"), track_order=True, locking=False) as file:
        scales = _write_scales(file, scenario)
        _write_inputs(file, scenario, scales[2:-1])
        dimensions, count_type = _dimensions(scenario, scales), scenario.resolved.engine.count_type
        datasets: dict[str, tuple[h5py.h5d.DatasetID, tuple[int, ...]]] = {}
        trajectories, unmet = file.create_group("trajectories"), Counter[str]()
        factors = {}
        for finished in replicates:
            factors[finished.replicate] = finished.factors
            for name, chunk in finished.counts.items():
                if name not in datasets:
                    suffix = next(suffix for suffix in dimensions if name.endswith(suffix))
                    dataset = _create_counts(file, name, dimensions[suffix], count_type)
                    datasets[name] = dataset.id, (0,) * (dataset.ndim - 1)
                target_id, corner = datasets[name]
                target_id.write_direct_chunk((finished.replicate, *corner), chunk)
            if finished.events:
                _write_events(
                    trajectories.create_group(str(finished.replicate)),
                    finished,
                    scenario.resolved.model.events,
                )
            unmet.update(finished.unmet)
        if rule_names(scenario):
            put_frame(file.create_group(FACTORS), factor_frame(factors))
        _write_manifest(file, scenario, +unmet)


def _write_scales(file: h5py.File, scenario: Scenario) -> list[h5py.Dataset]:
    """Write the dimension scales: replicate, date, each key of groups, place and year's end."""
    labels, calendar = scenario.resolved.labels, scenario.resolved.calendar

    def last_days(name: str, period_of_day: Ints) -> h5py.Dataset:
        days = np.flatnonzero(np.diff(period_of_day, append=-1)).astype(np.int32)
        scale = file.create_dataset(name, data=days)
        scale.attrs.update(units=f"days since {calendar.start}", calendar="proleptic_gregorian")
        return scale

    scales = [
        file.create_dataset("replicate", data=np.arange(scenario.replicates, dtype=np.int32)),
        last_days("date", calendar.period_of_day),
    ]
    for number, (key, names) in enumerate(
        (labels.dimensions | {"place": labels.place_names}).items()
    ):
        is_plain = re.fullmatch(r"[A-Za-z]\w*", key, re.ASCII) and not re.search(
            rf"{BY_PLACE}$|{BY_YEAR}$|^attribute_", key
        )
        name = (
            key
            if is_plain and key not in {*_TAKEN_NAMES, *STORED, *scenario.resolved.model.counters}
            else f"attribute_{number - 1}"
        )
        scales.append(file.create_dataset(name, data=names, dtype=h5py.string_dtype()))
        scales[-1].attrs["long_name"] = key
    scales.append(last_days("year_end", calendar.year_of_day))
    for scale in scales:
        scale.make_scale(scale.name.lstrip("/"))
    return scales


def _dimensions(scenario: Scenario, scales: list[h5py.Dataset]) -> dict[str, list[h5py.Dataset]]:
    """Return the dimension scales of the counts, by the suffix of their names."""
    replicate, date, *groups, place, year_end = scales
    keys = storage.joint_keys(scenario)
    joint = [scale for scale in groups if scale.attrs["long_name"] in keys]
    return {
        BY_YEAR: [replicate, year_end, *joint, place],
        BY_PLACE: [replicate, date, place],
        "": [replicate, date, *groups],
    }


def _create_counts(
    file: h5py.File, name: str, scales: list[h5py.Dataset], count_type: str = "<i4"
) -> h5py.Dataset:
    """Create a dataset of counts, with a chunk for each step of the first dimension."""
    shape = tuple(map(len, scales))
    dataset = file.create_dataset(name, shape, count_type, chunks=(1, *shape[1:]), **FILTERS)
    dataset.attrs["units"] = "people"
    for dimension, scale in zip(dataset.dims, scales, strict=True):
        dimension.attach_scale(scale)
    return dataset


def _write_inputs(file: h5py.File, scenario: Scenario, scales: list[h5py.Dataset]) -> None:
    stock = _create_counts(file, "initial_stock", scales)
    for number, nationality in enumerate(scenario.resolved.model.stock.reshape(stock.shape)):
        stock.id.write_direct_chunk((number, *[0] * (stock.ndim - 1)), packed(nationality))
    put_frame(file.create_group("places"), scenario.resolved.labels.places)
    group = file.create_group("scenario")
    put_text(group, "yaml", scenario.packed.text)
    put_text(group, "boundaries", json.dumps(scenario.packed.boundaries))
    for name, frame in scenario.packed.tables.items():
        put_frame(group.create_group(name), frame)
        origin = scenario.packed.origins[name]  # without its path, which would leave the machine
        group[name].attrs.update(scale=origin.scale, source_sha256=origin.checksum)


def _write_events(group: h5py.Group, finished: Finished, events: tuple[str, ...]) -> None:
    put_chunks(group, finished.event_count, finished.events, finished.event_types)
    stored = {name: number for number, name in enumerate(events) if name != "start"}
    group["event"].attrs["flag_meanings"] = " ".join(stored)
    group["event"].attrs["flag_values"] = np.array(list(stored.values()), np.int8)


def unmet_notices(unmet: Counter[str], replicates: int) -> list[str]:
    """Return a sentence for each process with events, over all replicates, that found nobody."""
    for_exits = (
        "was left to leave. The stock stopped at zero, and a run stores them as unmet_exits."
    )
    for_others = "fitted their count. Give it in broader groups, or as a `rate`."
    return [
        f"{events / replicates:,.6g} {flow} per replicate could not happen, as nobody "
        + (for_exits if flow == "exits" else for_others)
        for flow, events in unmet.items()
    ]


def _write_manifest(file: h5py.File, scenario: Scenario, unmet: Counter[str]) -> None:
    """Write what the file says about itself, with the notices of the scenario and the run."""
    notices = scenario.notices + unmet_notices(unmet, scenario.replicates)
    wanted = scenario.inputs.settings.record.trajectories and scenario.resolved.engine.has_agents
    if wanted and not storage.stored_trajectories(scenario):
        notices.append(
            f"{NO_TRAJECTORIES}, as one replicate's have about "
            f"{storage.trajectory_rows(scenario) / 1e6:,.0f} million rows. They are replayed on "
            "request, or stored with `record: {trajectories: 1}`."
        )
    manifest = Manifest.of(scenario, notices)
    put_text(file, "manifest", manifest.model_dump_json())
    file.attrs["format_version"] = 2 if manifest.count_type == "<i4" else FORMAT_VERSION
    file.attrs["seed"] = manifest.seed
    for name in ("migrasim_version", "name", "synthetic"):
        file.attrs[name] = getattr(manifest, name).replace("\0", "")
