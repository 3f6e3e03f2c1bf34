"""The model of a scenario that keeps to the papers' processes."""

import numpy as np

from migrasim.engines.pools.model import POOLS_PER_GROUP, Ageing, Mobility, Model, Uncertain
from migrasim.sampling.streams import address
from migrasim.scenario.assembly.channels import Channels
from migrasim.scenario.assembly.growth import Growth, project
from migrasim.scenario.people.setting import Setting
from migrasim.scenario.processes.block import Process
from migrasim.scenario.shocks.building import Shock


def pools_model(
    setting: Setting,
    processes: dict[str, Process],
    mobility: Mobility,
    ageing: Ageing,
    shocks: list[Shock],
) -> tuple[Model, Growth]:
    labels = setting.labels
    built = Channels(setting, processes, shocks)
    channels, patterns, thinning = built.array(), built.patterns.stacked(), built.thinning.stacked()
    growth = project(channels, patterns, thinning, setting.stock.sum(axis=1))
    pool_keys = [
        address("people", layer, *group)
        for group in labels.group_labels
        for layer in range(POOLS_PER_GROUP)
    ]
    model = Model(
        days=setting.calendar.days,
        families=labels.shape[0],
        stock=setting.stock,
        pool_keys=np.array(pool_keys, np.uint64),
        expected_slots=growth.slots,
        channels=channels,
        patterns=patterns,
        thinning=thinning,
        zone_of_place=built.zone_of_place,
        place_weights=built.tables.stacked(),
        mobility=mobility,
        ageing=ageing,
        uncertain=tuple(
            Uncertain(process.kind, process.noise, built.table_of_group[flow])
            for flow, process in processes.items()
            if process.noise is not None
        ),
    )
    return model, growth
